# SPDX-License-Identifier: GPL-3.0-or-later
"""Choose the samples, their times and their rate among a file's named arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .axis import Axis, find_axes, not_signals, same_rate
from .clock import rate_of
from .instruments import Means, says
from .limits import MOST_COLUMNS, MOST_MATRIX_COLUMNS
from .model import BLOCK_VALUES, Block, FileError, Labels, Request, Signal, warn
from .scaling import decode, join_iq

_FEW_SETTINGS = 8  # a vector this short in a struct is a range or a date
_HEAD, _HEAD_VALUES = 4096, 1 << 22


class Array(NamedTuple):
    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]  # returns something that can be sliced
    owners: tuple[str, ...] = ()  # the structs that it lies in, the outermost first

    def sees(self, other: Array) -> bool:
        """Whether `other` lies in the same struct as this array, or in one around it."""
        return self.owners[: len(other.owners)] == other.owners


class _Column(NamedTuple):
    array: Array
    time_axis: int
    position: tuple[int, ...]

    def __len__(self) -> int:
        return self.array.shape[self.time_axis]

    def read(self, start: int, stop: int) -> np.ndarray:
        index: list[int | slice] = list(self.position)
        index[self.time_axis] = slice(start, stop)
        return np.array(self.array.load()[tuple(index)])


def _columns(array: Array) -> Iterator[tuple[list[str], _Column]]:
    """Split an array into labelled columns. Time runs along its longest axis."""
    time_axis = array.shape.index(max(array.shape))
    across = [1 if axis == time_axis else size for axis, size in enumerate(array.shape)]
    count = math.prod(across)
    if count <= MOST_MATRIX_COLUMNS and sum(size > 1 for size in across) <= 1:
        path = ".".join(filter(None, [*array.owners, array.name]))
        names = list(filter(None, dict.fromkeys([path, array.name])))
        for number, position in enumerate(np.ndindex(*across), 1):
            numbered = [f"{name}:{number}" for name in names] if count > 1 else names
            yield numbered, _Column(array, time_axis, position)


def _scalar(array: Array, meaning: Means) -> float | None:
    if math.prod(array.shape) == 1 and says(array.name, meaning):
        value = np.asarray(array.load()[...]).item()
        if isinstance(value, int | float) and math.isfinite(value):
            return float(value)
    return None


def _rate_in(array: Array) -> float | None:
    rate = _scalar(array, Means.STORED_RATE) or 0
    return rate if rate > 0 else rate_of(_scalar(array, Means.STORED_INTERVAL) or 0)


def _stated_scale(arrays: list[Array], column: _Column) -> tuple[float, float] | None:
    """The gain and offset that an oscilloscope gives beside its codes. Others store volts."""

    def beside(meaning: Means) -> float:
        values = (
            _scalar(array, meaning) for array in arrays if array.owners == column.array.owners
        )
        return next(filter(None, values), 0.0)

    if not (gain := beside(Means.UNITS_A_CODE)):
        return None
    codes = _samples(stored := column.read(0, _HEAD), unscaled=True)
    if stored.dtype.kind in "fc" and not (codes.any() and np.all(codes == np.round(codes))):
        return None
    return gain, beside(Means.VALUE_AT_ORIGIN) - gain * beside(Means.CODE_AT_ORIGIN)


def _stated_rates(arrays: list[Array], chosen: list[Array]) -> set[float]:
    """For each chosen array, the nearest rate around it, or else one in a struct of settings."""
    stated = [(array, rate) for array in arrays if (rate := _rate_in(array))]
    with_samples = {array.owners for array in arrays if math.prod(array.shape) > _FEW_SETTINGS}
    apart = {rate for array, rate in stated if array.owners not in with_samples}
    rates = set()
    for signal in {array.owners: array for array in chosen}.values():
        if near := [(len(array.owners), rate) for array, rate in stated if signal.sees(array)]:
            rates.add(max(near, key=lambda found: found[0])[1])
        elif len(apart) == 1:
            rates |= apart
    return rates


def _samples(stored: np.ndarray, unscaled: bool) -> np.ndarray:
    if stored.dtype.names:  # complex numbers that NumPy has no type for
        rails = np.column_stack([stored["real"], stored["imag"]])
        return join_iq(decode(rails, unscaled))[:, 0]
    return decode(stored, unscaled)


def _find_columns(arrays: list[Array]) -> tuple[Labels, list[_Column]]:
    labels: Labels = {}
    columns: list[_Column] = []
    for array in sorted(arrays, key=lambda array: bool(array.owners)):
        for names, column in _columns(array) if math.prod(array.shape) > 1 else []:
            if len(columns) == MOST_COLUMNS:
                raise FileError(f"has more than the limit of {MOST_COLUMNS} columns")
            labels[len(columns)] = names
            columns.append(column)
    if not columns:
        raise FileError(
            f"holds no vector of samples, nor a matrix within the limit of {MOST_MATRIX_COLUMNS} "
            "columns"
        )
    return labels, columns


def _choose(
    labels: Labels, columns: list[_Column], axes: list[Axis], request: Request
) -> list[_Column]:
    """Unless asked for, arrays in structs yield to others, and a few values to a longer vector."""
    in_structs = {k for k, column in enumerate(columns) if column.array.owners}
    longest = max(map(len, columns))
    few = {k for k in in_structs if len(columns[k]) <= _FEW_SETTINGS < longest}
    passed_over = not_signals(axes, labels, [in_structs, few])
    named = {k: list(names) for k, names in labels.items()}
    for k in in_structs - few - not_signals(axes, labels):  # a struct stands for its samples
        owners = columns[k].array.owners
        named[k] += [".".join(owners[:depth]) for depth in range(len(owners), 0, -1)]
    if request.columns is not None:  # a variable's name is not a field's
        taken = {name for k in labels.keys() - in_structs for name in labels[k]}
        named |= {k: [name for name in named[k] if name not in taken] for k in in_structs}
    return [columns[index] for index in request.choose(named, passed_over)]


def signal_of(arrays: list[Array], request: Request) -> Signal:
    labels, columns = _find_columns(arrays)
    count = min(_HEAD, _HEAD_VALUES // len(columns))
    heads = {k: _samples(column.read(0, count), unscaled=True) for k, column in enumerate(columns)}
    axes = find_axes(labels, heads)
    chosen = _choose(labels, columns, axes, request)
    length = len(chosen[0])
    if any(len(column) != length for column in chosen):
        raise FileError(f"the chosen columns differ in length: {sorted(set(map(len, chosen)))}")
    rates = _stated_rates(arrays, [column.array for column in chosen])
    if len(rates) > 1:
        raise FileError("the chosen columns differ in sample rate: choose one with --column")
    stated = max(rates, default=None)

    step = max(1, BLOCK_VALUES // len(chosen))
    starts = range(0, length, step)
    scalars = [array for array in arrays if math.prod(array.shape) == 1]
    scales = [None if request.unscaled else _stated_scale(scalars, column) for column in chosen]

    def part(column: _Column, scale: tuple[float, float] | None, start: int) -> np.ndarray:
        values = _samples(column.read(start, start + step), request.unscaled or bool(scale))
        return values * np.array([scale[0]]) + scale[1] if scale else values

    chunks = (
        np.column_stack([part(*pair, start) for pair in zip(chosen, scales, strict=True)])
        for start in starts
    )
    fitting = [
        axis
        for axis in axes
        if len(clock := columns[axis.column]) == length and chosen[0].array.sees(clock.array)
    ]
    axis = max(fitting, key=lambda axis: len(columns[axis.column].array.owners), default=None)
    if axis and (clock := columns[axis.column]) not in chosen:
        times = (_samples(clock.read(start, start + step), unscaled=True) for start in starts)
        signal = axis.signal(zip(times, chunks, strict=True), stated)
    else:
        signal = Signal(map(Block, chunks))
    if stated and signal.samp_rate and not same_rate(stated, signal.samp_rate):
        warn(f"using the stated rate, {stated:.9g}, though the times give {signal.samp_rate:.9g}")
    stored = chosen[0].read(0, 1).dtype
    signal.length, signal.samp_rate = length, stated or signal.samp_rate
    signal.integers = (stored["real"] if stored.names else stored).kind in "iu" and not scales[0]
    return signal
