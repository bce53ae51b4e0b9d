# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn the rows of a text file, whatever its layout, into a signal."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ..axis import Axis, find_axes, not_signals, rises_evenly, same_rate
from ..model import BLOCK_VALUES, Block, FileError, Labels, Request, Signal, warn
from .cells import Dialect, cell_of, is_missing, last_digit, radix_hint
from .lines import Line, excerpt
from .settings import decibels_stated
from .units import Row, common_unit, converted

_HEAD_ROWS, _HEAD_CELLS = 4096, 1 << 19
_BLOCK_ROWS = 16384
_DATE_OR_TIME = re.compile(r"\d[-/.]\w+[-/.]\d|\d:\d\d")
_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d|[a-f]+\d[\da-f]*$")
_BUS = re.compile(r"\[\d+(:|\.\.)\d+\]$")
_QUIET_DECIBELS = -20


class Unread(NamedTuple):
    """A column that does not hold numbers."""

    name: str
    cell: str

    def describe(self, column: int) -> str:
        held = excerpt(self.cell) if self.cell else "nothing"
        return (
            f"column {self.name or column + 1} holds {held}, not numbers{radix_hint([self.cell])}"
        )


@dataclass(frozen=True)
class Table:
    rows: Iterator[Row]
    labels: Labels  # of the columns that hold numbers
    dialect: Dialect
    header: list[Line]
    rates: dict[int, float | None]  # that the header states for each column
    unread: dict[int, Unread] = field(default_factory=dict)
    radixes: dict[int, int] = field(default_factory=dict)  # that the header states
    bookkeeping: set[int] = field(default_factory=set)  # columns that are never the signal
    unit_cells: dict[int, int] = field(default_factory=dict)  # that may hold a value's own unit


def _radix_of(table: Table, column: int, cells: list[str], asked: int | None) -> int:
    """The stated radix, or the one asked for where a column cannot be read without it."""
    radix = table.radixes.get(column, 10)
    if asked and any(table.dialect.number(c, radix) is None and not is_missing(c) for c in cells):
        return asked
    return radix


def _head_values(cells: list[str], dialect: Dialect, radix: int) -> np.ndarray:
    """A column's first values, with NaN for the cells that are not numbers."""
    return np.array([np.nan if (v := dialect.number(c, radix)) is None else v for c in cells])


def _choose(
    table: Table, heads: dict[int, np.ndarray], axes: list[Axis], request: Request
) -> list[int]:
    passed_over = not_signals(axes, table.labels) | table.bookkeeping
    if request.columns is not None:
        wanted = {name.strip().casefold() for name in request.columns.split(",")} - {""}
        taken = {name.casefold() for names in table.labels.values() for name in names}
        for column, unread in table.unread.items():
            name = unread.name.casefold()
            if {name, re.split(r" ?[(\[]", name)[0], str(column + 1)} & (wanted - taken):
                raise FileError(unread.describe(column))
        return request.choose(table.labels, passed_over)

    suspects = {
        k: u for k, u in table.unread.items() if u.cell and not _DATE_OR_TIME.search(u.cell)
    }
    signals = table.labels.keys() - passed_over
    empty = {k: u for k, u in table.unread.items() if signals and u.name and not u.cell}
    if (suspects or empty) and all(rises_evenly(heads[column]) for column in signals):
        column = max(suspects or empty)
        raise FileError(
            f"has nothing but counters to read, for {table.unread[column].describe(column)}"
        )
    chosen = request.choose(table.labels, passed_over)
    for column, unread in suspects.items():
        if _LIKE_A_NUMBER.match(unread.cell):
            warn(f"reading column {chosen[0] + 1}, for {unread.describe(column)}")
            break
    return chosen


def _warn_of_doubts(table: Table, column: int, cells: list[str], asked: int | None) -> None:
    """Say so if a column's numbers may not mean what they are read as."""
    labels = table.labels[column]
    cells = [cell.strip() for cell in cells]
    values = [value for cell in cells if (value := table.dialect.real(cell)) is not None]
    if stated := decibels_stated(table.header, labels):
        warn(f"the values are in dB ({excerpt(stated)}), but are read as linear samples")
    elif values and max(values) <= 0 and min(values) < _QUIET_DECIBELS and min(values) % 1:
        warn("the values are all negative, like levels in dB, but are read as linear samples")
    if (
        not labels
        and cells[0] == str(column)
        and len(cells) > 1
        and all("." in c for c in cells[1:])
    ):
        warn(
            f"the first {column} is read as a sample: give --skip-lines 1 if it is pandas' heading"
        )
    if asked:
        if not labels and cells[0].isalpha():
            warn(f"{excerpt(cells[0])} is read as a number: give --skip-lines if it is a heading")
    elif column not in table.radixes and all(map(str.isdigit, cells)):
        bits = len(cells[0]) > 3 and not "".join(cells).strip("01")
        if bits or any(map(_BUS.search, labels)):
            warn("the file states no radix, so its values are read as decimal: see --radix")


def _chunks(
    rows: Iterable[Row], dialect: Dialect, columns: list[tuple[int, int]], dtype: np.dtype
) -> Iterator[np.ndarray]:
    """Blocks of numbers from the columns given as (position, radix)."""
    rows, parse, first_line, warned = iter(rows), dialect.number, 0, False

    def missing(number: int, cell: str, radix: int) -> float:
        nonlocal warned
        if not is_missing(cell, radix):
            hint = radix_hint([cell]) if radix == 10 else f" in radix {radix}"
            if number == first_line:
                hint += " (if this is a header, give --skip-lines)"
            raise FileError(f"line {number}: {excerpt(cell)} is not a number{hint}")
        if not warned:
            warned = True
            warn(f"missing or out-of-range values, first on line {number}, are read as NaN")
        return np.nan

    step = max(1, min(_BLOCK_ROWS, BLOCK_VALUES // len(columns)))
    while picked := [(n, row[k], radix) for n, row in islice(rows, step) for k, radix in columns]:
        first_line = first_line or picked[0][0]
        values = np.array(
            [
                missing(n, c, radix) if (v := parse(c, radix)) is None else v
                for n, c, radix in picked
            ]
        )
        if values.dtype.kind == "c" and dtype.kind != "c":
            number, cell, _ = next(p for p in picked if isinstance(parse(*p[1:]), complex))
            raise FileError(f"line {number}: {excerpt(cell)} is complex, unlike the first rows")
        yield values.astype(dtype, copy=False).reshape(-1, len(columns))


def _axis_for(column: int, axes: list[Axis], labels: Labels) -> Axis:
    """The best axis. If each channel has one of that name, the one that leads up to `column`."""
    alike = [a for a in axes if labels[a.column] == labels[axes[0].column] and a.column < column]
    return alike[-1] if alike else axes[0]


def _in_common_units(table: Table, head: list[Row]) -> Table:
    """With `head` back among its rows."""
    rows, labels, units = chain(head, table.rows), dict(table.labels), {}
    for column, place in table.unit_cells.items():
        if unit := common_unit(cell_of(row, place) for _, row in head):
            units[column] = place, unit
            labels[column] = labels[column] + [f"{name} ({unit})" for name in labels[column][:1]]
    return replace(
        table, rows=converted(rows, table.dialect, units) if units else rows, labels=labels
    )


def signal_of(table: Table, request: Request) -> Signal:
    count = max(3, min(_HEAD_ROWS, _HEAD_CELLS // (max(table.labels) + 1)))
    table = _in_common_units(table, list(islice(table.rows, count)))
    head = list(islice(table.rows, count))
    if not head:
        raise FileError("holds no complete row of numbers")
    cells = {column: [row[column] for _, row in head] for column in table.labels}
    radixes = {k: _radix_of(table, k, found, request.radix) for k, found in cells.items()}
    heads = {k: _head_values(found, table.dialect, radixes[k]) for k, found in cells.items()}
    axes = find_axes(table.labels, heads)
    chosen = _choose(table, heads, axes, request)
    for column in chosen:
        _warn_of_doubts(table, column, cells[column], request.radix)

    rows = chain(head, table.rows)
    columns = [(column, request.radix or radixes[column]) for column in chosen]
    dtype = np.result_type(*{heads[column].dtype for column in chosen})
    stated, *more = dict.fromkeys(table.rates[column] for column in chosen)
    if more:
        raise FileError("the chosen columns differ in sample rate: choose one with --column")
    axis = _axis_for(chosen[0], axes, table.labels) if axes else None
    if axis is None or axis.column in chosen:
        return Signal(map(Block, _chunks(rows, table.dialect, columns, dtype)), samp_rate=stated)

    chunks = _chunks(rows, table.dialect, [(axis.column, radixes[axis.column]), *columns], dtype)
    printed = min(filter(None, map(last_digit, cells[axis.column][-10:])), default=None)
    signal = axis.signal(((chunk[:, 0].real, chunk[:, 1:]) for chunk in chunks), stated, printed)
    if stated and signal.samp_rate and not same_rate(stated, signal.samp_rate):
        warn(f"using the times' rate, {signal.samp_rate:.9g}, though the header says {stated:.9g}")
    return signal
