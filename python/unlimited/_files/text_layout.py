# SPDX-License-Identifier: GPL-3.0-or-later
"""Work out a text table's separator, decimal mark, header and columns from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from .axis import seconds_in
from .model import FileError

Line = tuple[int, str]  # its number in the file, and its text

_MISSING = re.compile(r"|n/?a|null|none|-+|#[A-Z/0]+[!?]?", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
_NUMBER = r"[-+]?\d+(?:\.\d*|,\d+)?(?:[eE][-+]?\d+)?"
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in [(",", "."), (".", ",")]
}
_STATED = re.compile(
    r"\W*sampl(?:e|ing)[ _]?(?:(rate|freq\w*)|interval|period)\s*(?:[(\[]([^)\]]*)[)\]])?"
    rf"[\s:=,;\"]*({_NUMBER})[\s,;\"]*([^\s,;\"]*)",
    re.IGNORECASE,
)
_RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps|)")
_UNIT = re.compile(r"[(\[].*[)\]]|[mµμunk]?[VAs]|(?i:volts?|seconds?|sequence|units?)")
_HEADER_ROWS = 3


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for runs of white space
    decimal_comma: bool = False

    def split(self, text: str) -> list[str]:
        if '"' in text:
            quoted = text if self.separator else text.strip()
            return next(
                csv.reader([quoted], delimiter=self.separator or " ", skipinitialspace=True)
            )
        return text.split(self.separator)

    def number(self, cell: str) -> float | None:
        thousands = "." if self.decimal_comma else ","
        if thousands in cell:
            if not _GROUPED[thousands].fullmatch(cell.strip()):
                return None
            cell = cell.replace(thousands, "")
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            return None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int
    labels: dict[int, list[str]]  # of the columns that hold numbers
    others: dict[str, str]  # a cell from each named column that does not
    width: int  # the most fields that a row may fill
    samp_rate: float | None


def _most(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _separator(body: list[str]) -> str | None:
    unquoted = [re.sub(r'"[^"]*"', "0", text) for text in body]
    for separator in ";\t|":
        if _most([separator in text.strip() for text in unquoted]):
            return separator
    if _most([re.fullmatch(rf"\s*{_NUMBER}(\s+{_NUMBER})+\s*", t) is not None for t in unquoted]):
        return None
    return next((mark for mark in ",;" if _most([mark in text for text in unquoted])), None)


def _comma_is_decimal(lines: list[Line], body: list[str]) -> bool:
    """Decide whether lines like `12,5` are one number or two."""
    above = [text for _, text in lines if re.search(r"[^\W\deE]", text) and not is_comment(text)]
    if any(re.match(r"\s*-0,", text) for text in body):
        return True
    if above and "," in above[-1]:
        return False
    if not all("," in text for text in body):
        return True
    raise FileError(
        f"{body[0].strip()!r} may be one number or two columns: "
        "give --decimal comma or --decimal point"
    )


def _dialect(lines: list[Line], body: list[str], decimal: str | None) -> Dialect:
    separator = _separator(body)
    one_number = all(re.fullmatch(rf"\s*{_NUMBER}\s*", text) and "." not in text for text in body)
    if separator == "," and one_number:
        comma = decimal == "comma" if decimal else _comma_is_decimal(lines, body)
        return Dialect(None if comma else separator, comma)
    if decimal:
        return Dialect(separator, decimal == "comma")
    cells = [cell.strip() for text in body for cell in Dialect(separator).split(text)]
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell)]
    commas = [cell for cell in numbers if re.fullmatch(r"[^,]*,[^.,]+", cell)]
    # Semicolons come from places where 1.250 may be over a thousand.
    marked = commas or [cell for cell in numbers if separator == ";" and "." in cell]
    if marked and all(_GROUPED["," if commas else "."].fullmatch(cell) for cell in marked):
        raise FileError(
            f"the mark in {marked[0]!r} may stand for decimals or thousands: "
            "give --decimal comma or --decimal point"
        )
    return Dialect(separator, bool(commas))


def _cell(row: list[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def _is_data(row: list[str], columns: list[int], dialect: Dialect) -> bool:
    """Whether a row is data, damaged or not. A damaged first row must not pass for a header."""
    cells = [_cell(row, column) for column in columns]
    others = [cell for cell in cells if dialect.number(cell) is None]
    if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
        return False  # the header that pandas gives unnamed columns
    if len(others) == len(cells):
        return len(cells) == 1 and bool(others[0]) and is_missing(others[0]) and others[0][0] != "-"
    if len(row) <= columns[-1]:
        return False
    return all(
        is_missing(cell) or re.search(r"\d[.,]\d|(^|\s)-?\d+(\s|$)", cell) for cell in others
    )


def _split_header(
    lines: list[Line], columns: list[int], dialect: Dialect
) -> tuple[int, list[list[str]]]:
    """The number of the first line of data, and the rows above it."""
    header: list[list[str]] = []
    for number, text in lines:
        row = dialect.split(_COMMENT.sub("", text, count=1) if is_comment(text) else text)
        if not is_comment(text) and _is_data(row, columns, dialect):
            return number, header
        if "".join(row).strip():
            header.append(row)
    raise FileError("holds no complete row of numbers")


def _labels(header: list[list[str]], columns: list[int]) -> dict[int, list[str]]:
    """Label each column from the rows just above the data: names first, then units."""
    rows = []
    for row in reversed(header[-_HEADER_ROWS:]):
        if len(row) <= columns[-1]:
            break
        rows.append([_cell(row, column) for column in columns])
    rows.sort(key=lambda row: all(not cell or _UNIT.fullmatch(cell) for cell in row))
    return {column: [row[k] for row in rows if row[k]] for k, column in enumerate(columns)}


def _stated_rate(lines: list[Line], header: list[list[str]], dialect: Dialect) -> float | None:
    """Read a sample rate or interval from an instrument's header lines."""
    for names, values in pairwise(header):  # Rigol's layout
        if "Increment" in names and (
            step := dialect.number(_cell(values, names.index("Increment")))
        ):
            return float(f"{1 / step:.9g}")
    for _, text in lines:
        match = _STATED.match(text)
        if not match or not (value := dialect.number(match[3].rstrip(","))) or value < 0:
            continue
        unit = match[2] or (match[4] if re.match(r"[^\W\d]", match[4]) else "")
        if match[1] and (prefix := _RATE_UNIT.fullmatch(unit)):
            return value * {"": 1, "K": 1e3, "M": 1e6, "G": 1e9}[prefix[1].upper()]
        if not match[1] and (seconds := seconds_in(unit or "s")):
            return float(f"{1 / (value * seconds):.9g}")
    return None


def find_layout(lines: list[Line], decimal: str | None) -> Layout:
    """Describe the table that begins with these lines, none of them blank."""
    numeric = [text for _, text in lines if re.search(r"\d", text) and not is_comment(text)]
    body = numeric[len(numeric) // 2 :]  # the later half is clear of the header
    dialect = _dialect(lines, body, decimal)
    rows = [dialect.split(text) for text in body]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    columns = []
    for column in range(width):
        cells = [cell for row in rows if not is_missing(cell := _cell(row, column))]
        if _most([dialect.number(cell) is not None for cell in cells]):
            columns.append(column)
    if not columns:
        sample = f" (it has lines like {body[-1].strip()[:40]!r})" if body else ""
        raise FileError(f"holds no column of numbers{sample}")

    first_line, header = _split_header(lines, columns, dialect)
    twice_the_names = header and 1 < len(header[-1]) == width / 2
    if twice_the_names and dialect.separator == "," and not any("." in text for text in body):
        raise FileError(
            f"line {first_line} has {width} fields under {len(header[-1])} names, as if commas "
            "marked both decimals and columns: save it with semicolons between the columns"
        )
    labels = _labels(header, columns)
    others = {
        name.strip().casefold(): next(filter(None, (_cell(row, column) for row in rows)), "")
        for column, name in enumerate(header[-1] if header else [])
        if column not in columns
    }
    if any(labels.values()):
        width = max(width, len(header[-1]))
    samp_rate = _stated_rate(lines[:200], header, dialect)
    return Layout(dialect, first_line, labels, others, width, samp_rate)
