# SPDX-License-Identifier: GPL-3.0-or-later
"""Serial logs of `label:value` pairs, on one line or on a line each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ..limits import MOST_COLUMNS
from ..model import FileError, Request
from .cells import NUMBER, Dialect
from .dialect import body_of, find_separator, most
from .header import warn_of_header
from .lines import Line, excerpt, is_comment
from .settings import stated_rate, states_rate
from .table import Table
from .units import UNIT, Row

_WORD = r"[^\W\d][\w./-]{0,40}+(?: ?[(\[][^)\]:=]{0,12}[)\]])?"
_LABEL = rf"{_WORD}(?: {_WORD}){{0,3}}(?: \d\d?)?"
# A comma between digits stays in the value. A number may also stand without a label.
_FIELD = re.compile(
    rf"(?<![\w.])(?P<label>{_LABEL}) ?[:=][ \t]*(?P<value>(?:[^\s,;|}}]|(?<=\d),(?=\d))*)"
    rf"(?:(?<=[\d.]) (?P<unit>{UNIT})(?: (?:AC|DC|RMS)\b)*(?![\w(\[]| ?[:=]))?"
    r"|(?<![^\s,;|])(?P<bare>[-+]?\d[\d.]*+(?:[eE][-+]?\d+)?)(?![^\s,;|])"
)
_WITH_UNIT = re.compile(rf"({NUMBER})([^\W\d]{{1,4}}|%|°\w)")
_SAMPLE_CHARACTERS = 1 << 12

Key = str | int  # a label in lower case, or a count of the numbers without one


class _Field(NamedTuple):
    key: Key
    value: str
    end: int  # in the line
    unit: str = ""


def _fields(text: str, radix: int | None) -> list[_Field]:
    fields, bare = [], 0
    for match in _FIELD.finditer(text.replace('"', " ")):
        label, value = (match["label"] or "").casefold(), match["value"]
        if not label:
            bare += 1
            fields.append(_Field(bare, match["bare"], match.end()))
        elif not radix and (unit := _WITH_UNIT.fullmatch(value)) and not _is_hex(unit[2]):
            if re.fullmatch(UNIT, unit[2]):
                fields.append(_Field(label, unit[1], match.end(), unit[2]))
            else:
                fields.append(_Field(f"{label} ({unit[2]})", unit[1], match.end()))
        else:
            fields.append(_Field(label, value, match.end(), match["unit"] or ""))
    return fields


def _is_hex(unit: str) -> bool:
    """Whether these letters could be digits, or make the number imaginary."""
    return unit != "dB" and re.fullmatch(r"[a-fA-Fij]+|x[a-fA-F]+", unit) is not None


def _is_value(text: str, radix: int | None) -> bool:
    return Dialect(None).number(text.replace(",", "."), radix or 10) is not None


def is_labelled(head: list[Line], radix: int | None) -> bool:
    """Whether most lines hold numbers under labels that recur, and no more numbers without."""
    lines = [
        [
            field
            for field in _fields(text[:_SAMPLE_CHARACTERS], radix)
            if _is_value(field.value, radix)
        ]
        if ":" in text or "=" in text
        else []
        for text in body_of(head)
    ]
    counts = Counter(field.key for fields in lines for field in fields)
    labels = {
        key for key, count in counts.items() if isinstance(key, str) and count >= min(2, len(lines))
    }
    values = {field[:2] for fields in lines for field in fields if field.key in labels}
    if len(values) == len(labels) and 1 in counts:
        return False  # a constant note, such as gain=3, beside a table
    return most([0 < len(fields) <= 2 * sum(f.key in labels for f in fields) for fields in lines])


def _keys(text: str, radix: int | None) -> set[Key]:
    return {field.key for field in _fields(text, radix)}


def _positions(
    texts: list[str], keys: set[Key], separator: str | None, radix: int | None
) -> dict[Key, int]:
    """Number the columns as a line's fields, and go on counting on the lines that follow."""
    positions: dict[Key, int] = {}
    free = 0
    for text in texts:
        position, done = -1, 0
        for key, _, end, _ in _fields(text, radix):
            part = text[done:end]
            position += part.count(separator) + (not done) if separator else len(part.split())
            done = end
            if key in keys and key not in positions:
                positions[key] = max(position, free)
                free = positions[key] + 1
    return positions


def _rows(
    lines: Iterable[Line], positions: dict[Key, int], one_line: bool, radix: int | None
) -> Iterator[Row]:
    """A row ends where one of its labels comes again. Its second half holds the units."""
    half = max(positions.values()) + 1
    width = 2 * half
    first, row, seen = 0, [""] * width, set[Key]()
    for number, text in lines:
        if is_comment(text) or not text.strip(",;| \t"):
            continue
        fields = [field for field in _fields(text, radix) if field.key in positions]
        named = {field.key for field in fields if isinstance(field.key, str)}
        if len(fields) > len({field.key for field in fields}):
            raise FileError(f"line {number} has a label twice: {excerpt(text)}")
        if not named or (one_line and len(fields) < len(positions)):
            raise FileError(
                f"line {number} is cut short or has other labels: mend or remove {excerpt(text)}"
            )
        if named & seen:
            yield first, row
            row, seen = [""] * width, set()
        first = first if seen else number
        seen |= named
        for field in fields:
            row[positions[field.key]] = field.value
            row[half + positions[field.key]] = field.unit
    yield first, row


def _names(key: Key) -> list[str]:
    """A label, and its last word: in `1.2 V ref: 3`, the unit before it is no part of the name."""
    if not isinstance(key, str):
        return []
    last = key.split(" (")[0].split()[-1]
    return [key] if last == key or last.isdigit() else [key, last]


def read(head: list[Line], rest: Iterator[Line], request: Request) -> Table:
    body, radix = body_of(head), request.radix
    sample = [_fields(text, radix) for text in body]
    numbers = [field for fields in sample for field in fields if _is_value(field.value, radix)]
    counts = Counter(field.key for field in numbers)
    if len(counts) > MOST_COLUMNS:
        raise FileError(f"has more than the limit of {MOST_COLUMNS} labels")
    comma = next((field.value for field in numbers if "," in field.value), None)
    if comma and not request.decimal:
        raise FileError(f"{excerpt(comma)} may be one number or two: give --decimal comma if one")
    # A label that comes once, where others recur, is part of a damaged line.
    keys = {key for key, count in counts.items() if count > 1} or set(counts)
    one_line = all(keys <= {field.key for field in fields} for fields in sample[:-1] or sample)

    def is_data(text: str) -> bool:
        found = set() if is_comment(text) else _keys(text, radix) & keys
        return found == keys if one_line else any(isinstance(key, str) for key in found)

    start = next((index for index, (_, text) in enumerate(head) if is_data(text)), None)
    if start is None:
        raise FileError("holds no label that recurs")
    for number, text in head[:start][-1:]:
        if text.strip()[-1].isdigit() and not is_comment(text) and not states_rate(text):
            warn_of_header(number, text)
    texts = [text for _, text in head[start:]]
    positions = _positions(texts, keys, find_separator(body), radix)
    labels = {position: _names(key) for key, position in positions.items()}
    dialect = Dialect(None, request.decimal == "comma")
    rows = _rows(chain(head[start:], rest), positions, one_line, radix)
    header = head[:start]
    rates: dict[int, float | None] = dict.fromkeys(labels, stated_rate(header, dialect))
    units = {position: max(labels) + 1 + position for position in labels}
    return Table(rows, labels, dialect, header, rates, unit_cells=units)
