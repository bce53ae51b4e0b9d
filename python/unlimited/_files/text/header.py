# SPDX-License-Identifier: GPL-3.0-or-later
"""Find where a table's header ends, and the names that it gives the columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

from ..instruments import Means, says
from ..model import FileError, Labels, warn
from .cells import NUMBER, Dialect, cell_of, is_missing
from .lines import COMMENT, Line, excerpt, is_comment
from .settings import radixes_in, states_rate

_UNIT = re.compile(r"[(\[].*[)\]]|-|[mµμunk]?[VAs]|(?i:volts?|seconds?|sequence|units?)")
_HEX = re.compile(r"[\da-f]+|[xz]{2,}", re.IGNORECASE)
_NUMBER_AND_WORD = re.compile(rf"\W?([^\W\d]+ )?{NUMBER}\W?( ?[^\W\d]+)?")
_NUMBERED_NAME = re.compile(r"[^\W\d]+ \d+")
_SETTING = re.compile(r"\W*[\w ]+=\s*[-+.\d]")
_NAME_ROWS, _KEYED_LINES = 3, 64
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Columns:
    """A table's columns of numbers, as its later rows show them."""

    dialect: Dialect
    positions: list[int]
    digits_only: set[int]  # their cells could be hexadecimal as well
    is_number: Callable[[str, int], bool]  # of a cell and its column

    def cells(self, text: str) -> list[str]:
        row = self.dialect.split(text)
        return [cell_of(row, column) for column in self.positions]


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _is_data(text: str, following: str, columns: Columns) -> bool:
    """Whether a line is data, damaged or not. A damaged first row must not pass for a header."""
    cells, below = columns.cells(text), columns.cells(following)
    numbered = [str(k) for k in range(len(cells))]
    if len(cells) > 1 and cells == ["", *numbered[:-1]]:
        return False  # the header that pandas gives unnamed columns
    if cells == numbered and all(cell.endswith(("j", "j)")) for cell in below):
        return False  # the same without an index, which only complex rows tell from data
    words = [
        (column, cell, under)
        for column, cell, under in zip(columns.positions, cells, below, strict=True)
        if not columns.is_number(cell, column)
    ]
    is_hex = [column in columns.digits_only and _HEX.fullmatch(cell) for column, cell, _ in words]
    if len(words) == len(cells):
        if len(cells) > 1:
            return False
        if is_hex[0]:  # or a name such as adc or A0, unless its like follows
            alike = len(below[0]) == len(cells[0]) and not below[0].isdigit()
            return cells[0][0].isdigit() or (alike and _HEX.fullmatch(below[0]) is not None)
        return is_missing(cells[0]) and bool(cells[0].strip("-"))
    if len(columns.dialect.split(text)) <= columns.positions[-1]:
        return False
    if words and cells[0].isalpha() and cells[1:] == numbered[1:] and cells[0] != below[0]:
        return False  # a name, and numbered channels
    # A setting or a row of names starts with a word, and the line below does not repeat it.
    if 2 * len(words) < len(cells) and all(column != columns.positions[0] for column, *_ in words):
        return True
    return all(
        hexadecimal
        or cell == under
        or is_missing(cell)
        or re.search(r"\d[.,]\d|(^|\s)-?\d+(\s|$)", cell[:_LONGEST_NAME])
        for hexadecimal, (_, cell, under) in zip(is_hex, words, strict=True)
    )


def _resembles_data(text: str, alone: bool, columns: Columns) -> bool:
    """Whether the header's last line could be a damaged row. `alone`: it is the only line."""
    if is_comment(text) or states_rate(text):
        return False
    row = [cell.strip()[:_LONGEST_NAME] for cell in columns.dialect.split(text)]
    filled = list(filter(None, row))
    numbers = [cell for cell in filled if columns.dialect.number(cell) is not None]
    if numbers and alone and _counts(numbers) and len(row) > columns.positions[-1]:
        return row[0].isalpha() and _HEX.fullmatch(row[0]) is not None  # else they number channels
    if numbers and (numbers == filled or len(row) == columns.positions[-1] + 1):
        return True
    if not columns.dialect.separator and len(columns.positions) == 1:
        filled = [" ".join(filled)[:_LONGEST_NAME]]
    decorated = all(_NUMBER_AND_WORD.fullmatch(cell) for cell in filled)
    return bool(filled) and decorated and not (alone and all(map(_NUMBERED_NAME.fullmatch, filled)))


def warn_of_header(number: int, text: str) -> None:
    warn(f"line {number}, {excerpt(text)}, is taken for the header's last line, not for samples")


def split_header(lines: list[Line], columns: Columns) -> list[Line]:
    """The lines above the first row of data. In a header with a key for its names, each has one."""
    firsts = [cell_of(columns.dialect.split(text), 0) for _, text in lines[:_KEYED_LINES]]
    if named := [k for k, first in enumerate(firsts) if says(first, Means.NAMES)]:
        keyed = takewhile(lambda first: not first or first[0].isalpha(), firsts[named[0] :])
        return lines[: max(k for k, first in enumerate(keyed, named[0] + 1) if first)]
    for index, (_, text) in enumerate(lines):
        following = lines[index + 1][1] if index + 1 < len(lines) else ""
        if not is_comment(text) and _is_data(text, following, columns):
            break
    else:
        raise FileError("holds no complete row of numbers")
    if index and _resembles_data(lines[index - 1][1], index == 1, columns):
        warn_of_header(*lines[index - 1])
    return lines[:index]


def _with_units_joined(words: list[str]) -> list[str]:
    """Between spaces, `t (ms) v (V)` is two names."""
    names: list[str] = []
    for word in words:
        if names and word.startswith(("(", "[")) and not names[-1].endswith((")", "]")):
            names[-1] = f"{names[-1][:_LONGEST_NAME]} {word}"
        else:
            names.append(word)
    return names


def name_rows(header: list[Line], dialect: Dialect) -> list[list[str]]:
    """The rows that may hold names and units: those that say so, or else the header's last."""
    texts = [COMMENT.sub("", text, count=1) if is_comment(text) else text for _, text in header]
    filled = [row for row in map(dialect.split, texts) if "".join(row).strip()]
    keyed = [[row for row in filled if says(row[0], means)] for means in (Means.UNITS, Means.NAMES)]
    if keyed[-1]:
        filled = [["", *rows[-1][1:]] for rows in keyed if rows]
    filled = [row for row in filled if not radixes_in(row)] or filled
    named = [row for row in filled if not any(_SETTING.match(c[:_LONGEST_NAME]) for c in row)]
    if filled and named[-1:] != filled[-1:]:  # a title above the settings names no column
        named = [row for row in named if all(map(str.strip, row))]
    filled = named
    if not dialect.separator:
        filled = list(map(_with_units_joined, filled))
    return [[cell.strip()[:_LONGEST_NAME] for cell in row] for row in filled[-_NAME_ROWS:]]


def find_labels(rows: list[list[str]], positions: list[int]) -> Labels:
    """Label each column from the rows just above the data: names first, then units."""
    wide = []
    for row in reversed(rows):
        if len(row) <= positions[-1]:
            break
        wide.append([row[column] for column in positions])
    wide.sort(key=lambda row: all(not cell or _UNIT.fullmatch(cell) for cell in row))
    return {column: [row[k] for row in wide if row[k]] for k, column in enumerate(positions)}
