# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of arrays: NumPy's .npy and .npz, and MATLAB's .mat of any version."""

from __future__ import annotations

import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.lib.npyio import NpzFile

from .axis import find_axis
from .model import BLOCK_VALUES, Block, FileError, Metadata, Request, Shape, Signal
from .raw import size_of
from .scaling import decode, join_iq

_RATE_NAMES = {"fs", "sr", "rate", "samprate", "samplerate", "samplingrate"}
_INTERVAL_NAMES = {"dt", "tinterval", "sampleinterval"}
_MATLAB_TYPES = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_MOST_COLUMNS = 1024
_HEAD = 4096


class _Array(NamedTuple):
    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]  # returns something that can be sliced


class _Column(NamedTuple):
    array: _Array
    time_axis: int
    position: tuple[int, ...]

    def __len__(self) -> int:
        return self.array.shape[self.time_axis]

    def read(self, start: int, stop: int) -> np.ndarray:
        index: list[int | slice] = list(self.position)
        index[self.time_axis] = slice(start, stop)
        return np.array(self.array.load()[tuple(index)])


def _columns(array: _Array) -> Iterator[tuple[list[str], _Column]]:
    """Split an array into labelled columns. Time runs along its longest axis."""
    time_axis = int(np.argmax(array.shape))
    across = [1 if axis == time_axis else size for axis, size in enumerate(array.shape)]
    count = math.prod(across)
    if count <= _MOST_COLUMNS and sum(size > 1 for size in across) <= 1:
        for number, position in enumerate(np.ndindex(*across), 1):
            name = f"{array.name}:{number}" if count > 1 else array.name
            yield [name] if array.name else [], _Column(array, time_axis, position)


def _stated_rate(arrays: list[_Array]) -> float | None:
    for array in arrays:
        name = array.name.casefold().replace("_", "")
        if math.prod(array.shape) == 1 and name in _RATE_NAMES | _INTERVAL_NAMES:
            value = np.asarray(array.load()[...]).item()
            if isinstance(value, int | float) and 0 < value < np.inf:
                return float(value if name in _RATE_NAMES else f"{1 / value:.9g}")
    return None


def _samples(stored: np.ndarray, unscaled: bool) -> np.ndarray:
    if stored.dtype.names:  # how HDF5 holds MATLAB's complex numbers
        rails = np.column_stack([stored["real"], stored["imag"]])
        return join_iq(decode(rails, unscaled))[:, 0]
    return decode(stored, unscaled)


def _signal(arrays: list[_Array], request: Request) -> Signal:
    found = [column for array in arrays if math.prod(array.shape) > 1 for column in _columns(array)]
    if not found:
        raise FileError("holds no vector or matrix of samples")
    labels = {index: names for index, (names, _) in enumerate(found)}
    columns = [column for _, column in found]
    heads = {k: _samples(column.read(0, _HEAD), unscaled=True) for k, column in enumerate(columns)}
    axis = find_axis(labels, heads)
    chosen = [columns[index] for index in request.choose(labels, axis.column if axis else None)]
    length = len(chosen[0])
    if any(len(column) != length for column in chosen):
        raise FileError(f"the chosen columns differ in length: {[len(c) for c in chosen]}")
    step = max(1, BLOCK_VALUES // len(chosen))
    starts = range(0, length, step)
    chunks = (
        np.column_stack([_samples(c.read(start, start + step), request.unscaled) for c in chosen])
        for start in starts
    )
    if axis and len(clock := columns[axis.column]) == length and clock not in chosen:
        times = (clock.read(start, start + step).astype(np.float64) for start in starts)
        signal = axis.signal(zip(times, chunks, strict=True))
    else:
        signal = Signal(map(Block, chunks))
    signal.length = length
    signal.samp_rate = _stated_rate(arrays) or signal.samp_rate
    signal.integers = chosen[0].read(0, 1).dtype.kind in "iu"
    return signal


def read_npy(file: IO[bytes], request: Request) -> Signal:
    try:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(file)
    except (ValueError, SyntaxError, tokenize.TokenError):
        raise FileError("is truncated or not a .npy file") from None
    if dtype.hasobject:
        raise FileError("holds Python objects, not numbers")
    offset, needed, present = file.tell(), math.prod(shape) * dtype.itemsize, size_of(file) or 0
    if present < needed:
        raise FileError(f"is truncated: it has {present} of its {needed} bytes of samples")

    def load(field: str) -> np.ndarray:
        # Mapped afresh for each block, so that the pages already read are let go.
        mapped = np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")
        return mapped[field] if field else mapped

    types = {name: dtype[name] for name in dtype.names} if dtype.names else {"": dtype}
    numeric = [name for name, kind in types.items() if kind.kind in "iufc"]
    return _signal([_Array(name, shape, partial(load, name)) for name in numeric], request)


def read_npz(file: IO[bytes], request: Request) -> Signal:
    try:
        with NpzFile(file) as archive:  # type: ignore[arg-type, unused-ignore]
            loaded = {name: np.asarray(value) for name, value in archive.items()}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise FileError(f"is truncated or not a .npz file of numbers ({error})") from None
    numeric = {name: array for name, array in loaded.items() if array.dtype.kind in "iufc"}
    return _signal([_Array(name, a.shape, a.view) for name, a in numeric.items()], request)


def _hdf5_arrays(file: IO[bytes], stack: ExitStack) -> list[_Array]:
    import h5py

    arrays = []
    for name, item in stack.enter_context(h5py.File(file, "r")).items():
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
            continue
        if np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item() in _MATLAB_TYPES:
            arrays.append(_Array(name, item.shape, partial(lambda dataset: dataset, item)))
    return arrays


def read_mat(file: IO[bytes], request: Request, stack: ExitStack) -> Signal:
    from scipy.io import matlab

    # SciPy and h5py report a damaged file by whatever their parsers happen to trip over.
    damage = (
        matlab.MatReadError,
        zlib.error,
        LookupError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    )

    def load(name: str, kind: str) -> np.ndarray:
        try:
            array = matlab.loadmat(file, variable_names=[name])[name]
        except damage as error:
            raise FileError(f"is truncated or damaged at the variable {name} ({error})") from None
        # MATLAB stores doubles that are whole numbers in the narrowest integer type.
        return array if array.dtype.kind == "c" else array.astype(kind, copy=False)

    try:
        if matlab.matfile_version(file)[0] == 2:
            arrays = _hdf5_arrays(file, stack)
        else:
            arrays = [
                _Array(name, shape, cache(partial(load, name, kind)))
                for name, shape, kind in matlab.whosmat(file)
                if kind in _MATLAB_TYPES
            ]
    except damage as error:
        raise FileError(f"is truncated or not a MATLAB file ({error})") from None
    return _signal(arrays, request)


class NpyWriter:
    def __init__(self, file: IO[bytes], shape: Shape) -> None:
        self._file, self._shape, self._length = file, shape, 0
        self._write_header()

    def _write_header(self) -> None:
        """NumPy pads this header to 128 bytes for any length, so it can be written twice."""
        channels = (self._shape.channels,) if self._shape.channels > 1 else ()
        header = npy.header_data_from_array_1_0(np.empty(0, self._shape.dtype))
        npy.write_array_header_1_0(self._file, {**header, "shape": (self._length, *channels)})

    def write(self, samples: np.ndarray) -> None:
        self._file.write(samples.tobytes())
        self._length += len(samples)

    def finish(self, metadata: Metadata) -> None:
        self._file.seek(0)
        self._write_header()
