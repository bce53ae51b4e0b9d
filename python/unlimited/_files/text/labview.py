# SPDX-License-Identifier: GPL-3.0-or-later
"""LabVIEW measurement files (.lvm): a file header, then segments that may have a header each."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

from ..clock import rate_of
from ..limits import MOST_COLUMNS
from ..model import FileError, warn
from .cells import Dialect, cell_of, is_missing, last_digit
from .lines import Line, excerpt
from .table import Table, Unread
from .units import Row

_TIME = "X_Value"
_SEGMENT_TAGS = {"Date", "Time", "X0", "Delta_X", "X_Dimension", "Y_Unit_Label", _TIME}
_DEFAULT_STEP = 1.0  # the Delta_X of values that came without timing
_NOTED_ROUNDING = 1e-3


@dataclass
class _Segment:
    """The header of a segment, whose rows have one cell for each column."""

    dialect: Dialect
    tags: dict[str, list[str]] = field(default_factory=dict)

    def cell(self, tag: str, column: int) -> str:
        """With a time column for each channel, a channel's tags stand above its times."""
        row = self.tags.get(tag, [])
        return cell_of(row, column) or (cell_of(row, column - 1) if column > 1 else "")

    def number(self, tag: str, column: int) -> float:
        value = self.dialect.real(self.cell(tag, column))
        return math.nan if value is None else value

    def starts(self) -> tuple[float, float]:
        """The first sample's time by X0, and by the clock."""
        whole, _, fraction = self.cell("Time", 1).replace(",", ".").partition(".")
        clock = math.nan
        with suppress(ValueError):
            moment = datetime.strptime(f"{self.cell('Date', 1)} {whole}", "%Y/%m/%d %H:%M:%S")
            clock = (moment - datetime(2000, 1, 1)).total_seconds() + float(f"0.{fraction}")
        return self.number("X0", 1), clock

    def rate(self, column: int) -> float | None:
        step = self.number("Delta_X", column)
        if step == _DEFAULT_STEP or self.cell("X_Dimension", column) not in ("Time", ""):
            return None
        return rate_of(step)

    def runs_into(self, following: _Segment, length: int) -> bool:
        """A time is only as exact as its last digit, and the step's error adds up."""
        step = self.number("Delta_X", 1)
        slack = step / 2 + length * (last_digit(self.cell("Delta_X", 1)) or 0) / 2
        printed = self.cell("X0", 1), self.cell("Time", 1).rpartition(":")[2]
        return step == _DEFAULT_STEP or any(
            after != before
            and abs(after - before - length * step) < slack + (last_digit(text) or 0)
            for before, after, text in zip(self.starts(), following.starts(), printed, strict=True)
        )


def is_labview(head: list[Line]) -> bool:
    return head[0][1].startswith("LabVIEW Measurement")


def _dialect(head: list[Line]) -> Dialect:
    stated = {
        match[1]: match[2]
        for _, text in reversed(head)
        if (match := re.match(r"(Separator|Decimal_Separator)[\t,](Tab|Comma|[.,])", text))
    }
    if stated.get("Separator") == "Comma":
        return Dialect(",")
    # Files from before LabVIEW 8.6 do not state their decimal mark.
    steps = (text for _, text in head if text.startswith("Delta_X"))
    return Dialect("\t", "," in stated.get("Decimal_Separator", next(steps, "")))


def _data(lines: Iterable[Line], dialect: Dialect) -> Iterator[tuple[_Segment, int, list[str]]]:
    """Each row of data, with its segment and its line's number."""
    segment, in_data, special = _Segment(dialect), False, False
    for number, text in lines:
        row = text.split(dialect.separator, MOST_COLUMNS)
        tag = row[0].strip()
        if tag in ("***Start_Special***", "***End_Special***"):
            special = "Start" in tag
        elif special or not "".join(row).strip():
            continue
        elif len(row) > MOST_COLUMNS:
            raise FileError(f"line {number} has more than the limit of {MOST_COLUMNS} columns")
        elif re.fullmatch(r"[\w*]+", tag) and dialect.number(tag) is None and not is_missing(tag):
            if in_data:
                segment, in_data = _Segment(dialect, dict(segment.tags)), False
            if tag in _SEGMENT_TAGS:
                segment.tags[tag] = row
        elif _TIME in segment.tags:
            in_data = True
            yield segment, number, row


def _rows(
    data: Iterable[tuple[_Segment, int, list[str]]], first: _Segment, needed: int, timed: bool
) -> Iterator[Row]:
    """Rows without times get an index instead, which skips where segments do not run on."""
    last, length, index = first, 0, 0
    for segment, number, row in data:
        if segment is not last:
            if any(segment.tags.get(tag) != first.tags.get(tag) for tag in (_TIME, "Delta_X")):
                raise FileError(
                    f"the segment at line {number} has other channels or another rate than the "
                    "first: save each in a file of its own"
                )
            index += not last.runs_into(segment, length)
            last, length = segment, 0
        if len(row) < needed:
            text = excerpt(" ".join(row))
            raise FileError(f"line {number} is cut short: complete or remove {text}")
        if "".join(row[1:needed]).strip():  # not a comment alone
            yield number, row if timed else [str(index), *row[1:]]
            length, index = length + 1, index + 1


def _warn_of_rounding(segment: _Segment, column: int) -> None:
    """LabVIEW prints six decimals, so 0.000039 may stand for 25.6 kS/s."""
    text, rate = segment.cell("Delta_X", column), segment.rate(column)
    if rate and rate % 1 and (last_digit(text) or 0) * rate > _NOTED_ROUNDING:
        warn(f"Delta_X is rounded to {text}, so the rate may not be {rate:.6g}: see --samp-rate")


def read(head: list[Line], rest: Iterator[Line]) -> Table:
    dialect = _dialect(head)
    data = _data(chain(head, rest), dialect)
    if (start := next(data, None)) is None:
        raise FileError(f"is a LabVIEW file with no rows below an {_TIME} heading")
    segment, _, row = start
    names = [name.strip() for name in segment.tags[_TIME]]
    while names[-1] in ("", "Comment"):
        names.pop()
    timed = bool(row[0].strip())
    labels, unread = {}, {}
    for column, name in enumerate(names):
        if name == _TIME:
            labels[column] = [name, "s"] if timed and segment.rate(column + 1) else [name]
        elif cell_of(row, column):
            labels[column] = list(filter(None, [name, segment.cell("Y_Unit_Label", column)]))
        else:
            unread[column] = Unread(name, "")
    if not timed:
        _warn_of_rounding(segment, max(labels))
    rows = _rows(chain([start], data), segment, max(labels) + 1, timed)
    rates = {column: segment.rate(column) for column in labels}
    times = {column for column in labels if names[column] == _TIME}
    return Table(rows, labels, dialect, [], rates, unread, bookkeeping=times)
