# SPDX-License-Identifier: GPL-3.0-or-later
"""Input coercion shared by the array functions."""

import math
import numbers
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

_SAMPLE_TYPES = frozenset(map(np.dtype, ["float32", "float64", "complex64", "complex128"]))


def as_samples(values: ArrayLike, name: str, contiguous: bool = True) -> np.ndarray:
    """Return a contiguous float32, float64, complex64 or complex128 array of the same shape.

    An array that is one already is not copied. Integers become float64, unscaled, and masked
    values become NaN. Without `contiguous`, any order in memory will do.
    """
    if type(values) is np.ndarray and values.dtype in _SAMPLE_TYPES and values.flags.carray:
        return values
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind not in "iufc":
        raise ValueError(f"{name} must hold real or complex numbers, not {array.dtype}")
    if kind == "c":
        dtype = "complex64" if size == 8 else "complex128"
    else:
        dtype = "float32" if kind == "f" and size <= 4 else "float64"
    array = np.require(array, dtype, ["ALIGNED", "C_CONTIGUOUS"] if contiguous else ["ALIGNED"])
    if np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.nan, array).astype(dtype)
    return array


def as_record(values: ArrayLike, name: str) -> np.ndarray:
    """Like `as_samples`, for one channel's samples in time order."""
    array = as_samples(values, name)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, not of shape {array.shape}; pass a single channel"
        )
    return array


def time_axis(shape: tuple[int, ...], axis: object, name: str) -> int:
    if not shape:
        raise ValueError(f"{name} must be an array of samples, not a single value")
    if axis is None and len(shape) > 1:
        raise ValueError(
            f"{name} must be one-dimensional, not of shape {shape}, "
            "unless axis says where time runs"
        )
    if axis is None:
        return 0
    if not isinstance(axis, numbers.Integral) or not -len(shape) <= int(axis) < len(shape):
        raise ValueError(f"axis must be from {-len(shape)} to {len(shape) - 1}, not {axis!r}")
    return int(axis) % len(shape)


def by_channel(
    work: Callable[[np.ndarray, int], np.ndarray], values: ArrayLike, axis: int | None, name: str
) -> np.ndarray:
    """Join `work(record, number)` of the channels, whose time runs along `axis`."""
    array = as_samples(values, name)
    array = np.moveaxis(array, time := time_axis(array.shape, axis, name), -1)
    if array.ndim == 1:
        return work(array, 0)
    channels, length = array.shape[:-1], array.shape[-1]
    # With no channel, a blank one tells the result's length.
    rows = (
        array.reshape(math.prod(channels), length)
        if all(channels)
        else np.zeros((1, length), array.dtype)
    )
    done = np.array([work(np.ascontiguousarray(row), n) for n, row in enumerate(rows)])
    return np.moveaxis(done[: math.prod(channels)].reshape(*channels, done.shape[1]), -1, time)
