# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files of any version. SciPy reads those before v7.3, and h5py the rest."""

from __future__ import annotations

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np
from scipy.io import matlab

from .arrays import Array, signal_of
from .limits import MOST_STRUCT_DEPTH
from .model import FileError, Request, Signal, warn
from .raw import size_of

_HEADER_BYTES, _COMPRESSED, _OPAQUE_CLASS = 128, 15, 17  # from the MAT-file format
_NUMERIC = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
# SciPy and h5py report a damaged file by whatever their parsers happen to trip over.
_DAMAGE = (
    matlab.MatReadError,
    struct.error,
    zlib.error,
    ArithmeticError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)

Owners = tuple[str, ...]


def _hdf5_arrays(group: Any, owners: Owners, seen: set[Any]) -> Iterator[Array]:
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item()
        if isinstance(item, h5py.Group):
            if kind == "struct" and len(owners) < MOST_STRUCT_DEPTH and item not in seen:
                seen.add(item)
                yield from _hdf5_arrays(item, (*owners, name), seen)
        elif kind in _NUMERIC and not item.attrs.get("MATLAB_empty"):
            yield Array(name, item.shape, partial(lambda dataset: dataset, item), owners)


def _in_class(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """MATLAB stores whole doubles as integers, and SciPy makes complex integers floats."""
    if values.dtype.kind != "c":
        return values.astype(dtype, copy=False)
    if dtype.kind not in "iu":
        return values
    rails = np.empty(values.shape, [("real", dtype), ("imag", dtype)])
    rails["real"], rails["imag"] = values.real, values.imag
    return rails


def _members(name: str, values: Any, typed: Any, owners: Owners) -> Iterator[Array]:
    """The arrays in a struct or cell array. `typed` is the same in MATLAB's classes, but real."""
    if type(values) is not np.ndarray or len(owners) > MOST_STRUCT_DEPTH:
        return
    if values.dtype.kind in "iufc" and typed.dtype.kind != "b":
        yield Array(name, values.shape, _in_class(values, typed.dtype).view, owners)
    elif values.dtype.hasobject:
        elements = zip(values.ravel("F"), typed.ravel("F"), strict=True)
        for number, (element, twin) in enumerate(elements, 1):
            if not values.dtype.names:
                yield from _members(f"{name}{{{number}}}", element, twin, owners)
            for field in values.dtype.names or ():
                owner = f"{name}({number})" if values.size > 1 else name
                yield from _members(field, element[field], twin[field], (*owners, owner))


def _variable_arrays(file: IO[bytes], name: str, kind: str) -> list[Array]:
    load = partial(matlab.loadmat, file, variable_names=[name])
    values = load()[name]
    if kind in _NUMERIC:
        return [Array(name, values.shape, _in_class(values, np.dtype(kind)).view)]
    with warnings.catch_warnings(action="ignore"):  # that the imaginary parts are lost
        return list(_members(name, values, load(mat_dtype=True)[name], ()))


def _one_file_each(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Split a version 5 file by variables, without its objects, such as strings.

    SciPy cannot list a file that holds one. Each variable is led by a type and a length.
    """
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    while tag := file.read(8):
        kind, size = struct.unpack(order + "II", tag)
        body = file.read(min(size, size_of(file) or 0))
        start = zlib.decompressobj().decompress(body, 24)[8:] if kind == _COMPRESSED else body
        if size and struct.unpack_from(order + "I", start, 8)[0] & 0xFF != _OPAQUE_CLASS:
            yield io.BytesIO(header + tag + body)


def _variables(file: IO[bytes], version: int) -> Iterator[tuple[IO[bytes], str, str]]:
    """Each variable's name and class, with a file that holds it."""
    for part in _one_file_each(file) if version else [file]:
        for name, _, kind in matlab.whosmat(part):
            if kind in _NUMERIC | {"struct", "cell"} and not name.startswith("__"):
                yield part, name, kind


def _scipy_arrays(file: IO[bytes], version: int) -> list[Array]:
    arrays, problems = [], []
    for part, name, kind in _variables(file, version):
        try:
            arrays += _variable_arrays(part, name, kind)
        except _DAMAGE as error:
            problems.append(f"is truncated or damaged at the variable {name!r:.60} ({error})")
            if kind in _NUMERIC:
                raise FileError(problems[-1]) from None
    if problems and not arrays:
        raise FileError(problems[0])
    for problem in problems:
        warn(f"the file {problem}, which is passed over")
    return arrays


def read(file: IO[bytes], request: Request, stack: ExitStack) -> Signal:
    try:
        version, _ = matlab.matfile_version(file)
        if version == 2:
            import h5py

            arrays = list(_hdf5_arrays(stack.enter_context(h5py.File(file, "r")), (), set()))
        else:
            arrays = _scipy_arrays(file, version)
    except FileError:
        raise
    except _DAMAGE as error:
        raise FileError(f"is truncated or not a MATLAB file ({error})") from None
    return signal_of(arrays, request)
