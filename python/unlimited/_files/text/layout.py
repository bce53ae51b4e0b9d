# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of separated fields: its columns of numbers, and its rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from ..instruments import Means, says
from ..limits import MOST_COLUMNS
from ..model import FileError, Request
from .cells import Dialect, cell_of, is_missing, is_out_of_range, radix_hint
from .dialect import body_of, find_dialect, find_separator, most
from .header import Columns, find_labels, name_rows, split_header
from .lines import Line, excerpt, is_comment
from .settings import radixes_in, stated_rate
from .table import Table, Unread
from .units import Row

_LONG_ROW = 16  # a single row with this many numbers is a vector
_SAMPLE_CHARACTERS = 1 << 14  # of a line with too many fields, to find its layout from


def _rows(lines: Iterable[Line], dialect: Dialect, needed: int, width: int) -> Iterator[Row]:
    for number, text in lines:
        if is_comment(text):
            continue
        row = dialect.split(text)
        # In a single column, "" is how a CSV writer keeps an empty cell from being a blank line.
        if not "".join(row).strip() and not (width == 1 and text.strip() == '""'):
            continue
        if len(row) < needed:
            raise FileError(f"line {number} is cut short: complete or remove {excerpt(text)}")
        if "".join(row[width:]).strip():
            raise FileError(f"line {number} has too many fields: {excerpt(text)}")
        yield number, row


def _stated_radixes(lines: list[Line], dialect: Dialect) -> dict[int, int | None]:
    for number, text in lines:
        if re.search(r"\d", text):
            continue
        radixes = radixes_in(dialect.split(text))
        # Without names above it, a word such as BIN or REAL is a column's name.
        if radixes and ("radix" in text.casefold() or number > lines[0][0]):
            return radixes
    return {}


def _find_columns(
    rows: list[list[str]], dialect: Dialect, radixes: dict[int, int | None], asked: int | None
) -> tuple[Columns, int]:
    """The columns of numbers in these rows of data, and the rows' usual width."""

    def is_number(cell: str, column: int) -> bool:
        tried = (radixes.get(column, 10), asked)
        return any(radix and dialect.number(cell, radix) is not None for radix in tried)

    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    positions, digits_only = [], set()
    for column in range(width):
        cells = [cell_of(row, column) for row in rows]
        radix = asked or radixes.get(column) or 10
        present = [cell for cell in cells if is_out_of_range(cell) or not is_missing(cell, radix)]
        if most([is_number(cell, column) or is_out_of_range(cell) for cell in present]):
            positions.append(column)
            if all(map(str.isalnum, present)):
                digits_only.add(column)
    return Columns(dialect, positions, digits_only, is_number), width


def _table(head: list[Line], rest: Iterator[Line], request: Request) -> Table:
    body = body_of(head)
    dialect = find_dialect(head, body, request.decimal)
    rows = [dialect.split(text) for text in body]
    radixes = _stated_radixes(head, dialect)
    columns, width = _find_columns(rows, dialect, radixes, request.radix)
    if not columns.positions:
        sample = f" (it has lines like {excerpt(body[-1])}){radix_hint(rows[-1])}" if body else ""
        raise FileError(f"holds no column of numbers{sample}")

    header = split_header(head, columns)
    names = name_rows(header, dialect)
    last = names[-1] if names else []
    if 1 < len(last) == width / 2 and dialect.separator == "," and "." not in "".join(body):
        raise FileError(
            f"line {head[len(header)][0]} has {width} fields under {len(last)} names, as if commas "
            "marked both decimals and columns: save it with semicolons between the columns"
        )
    labels = find_labels(names, columns.positions)
    if any(labels.values()):
        width = max(width, len(last))
    unread = {
        k: Unread(cell_of(last, k), next(filter(None, (cell_of(row, k) for row in rows)), ""))
        for k in range(width)
        if k not in labels
    }
    fixed = {k for k, found in labels.items() if found and says(found[0], Means.BOOKKEEPING)}
    return Table(
        _rows(chain(head[len(header) :], rest), dialect, max(labels) + 1, width),
        labels,
        dialect,
        header,
        dict.fromkeys(labels, stated_rate(head, dialect)),
        unread,
        {column: radix for column, radix in radixes.items() if radix},
        fixed if len(fixed) > 1 else set(),
        {k: k + 1 for k in labels if k + 1 in unread},
    )


def _shortened(text: str) -> str | None:
    """The first fields of a line that has too many for a table."""
    if len(text) <= MOST_COLUMNS or is_comment(text):
        return None
    start = text[:_SAMPLE_CHARACTERS]
    separator = find_separator(
        [start.rpartition(" ")[0] if start.count(" ") > _LONG_ROW else start]
    )
    if len(text.rstrip(separator).split(separator, MOST_COLUMNS)) <= MOST_COLUMNS:
        return None
    return start.rpartition(separator or " ")[0] or start


def _too_wide(number: int) -> FileError:
    return FileError(
        f"line {number} has more than the limit of {MOST_COLUMNS} columns: save one sample a line"
    )


def read(head: list[Line], rest: Iterator[Line], request: Request) -> Table:
    """The table that begins with `head`. A vector saved as one row becomes a column."""
    short = {number: start for number, text in head if (start := _shortened(text))}
    if len(short) > 1:
        raise _too_wide(min(short))
    table = _table([(number, short.get(number, text)) for number, text in head], rest, request)
    if not short and len(table.labels) < _LONG_ROW:
        return table
    try:
        first, second = next(table.rows), next(table.rows, None)
    except FileError:
        if short:
            raise _too_wide(min(short)) from None
        raise
    number = first[0]
    if short and (second or number not in short):
        raise _too_wide(min(short))
    if second:
        return replace(table, rows=chain([first, second], table.rows))
    cells = table.dialect.split(dict(head)[number])
    while not cells[-1].strip():
        cells.pop()
    return Table(
        ((number, [cell]) for cell in cells),
        {0: []},
        table.dialect,
        table.header,
        {0: next(iter(table.rates.values()))},
    )
