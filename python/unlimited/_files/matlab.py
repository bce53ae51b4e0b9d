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
from .limits import MOST_COLUMNS, MOST_STRUCT_DEPTH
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


def _hdf5_class(item: Any) -> str:
    return str(np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item())


def _hdf5_elements(references: Any) -> list[Any]:
    """In MATLAB's order."""
    import h5py

    if not isinstance(references, h5py.Dataset) or not h5py.check_ref_dtype(references.dtype):
        return []
    if references.size > MOST_COLUMNS:
        raise FileError(f"has an array with more than the limit of {MOST_COLUMNS} cells or structs")
    return [references.file[reference] for reference in np.ravel(references[()])]


def _hdf5_fields(group: Any) -> Iterator[tuple[str, Any]]:
    import h5py

    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _hdf5_arrays(
    name: str, item: Any, owners: Owners, seen: set[Any], depth: int = 0
) -> Iterator[Array]:
    """Cells hold references, and so do the fields of an array of structs, which have no class."""
    import h5py

    kind, is_group = _hdf5_class(item), isinstance(item, h5py.Group)
    if kind in _NUMERIC and not is_group and not item.attrs.get("MATLAB_empty"):
        yield Array(name, item.shape, lambda: item, owners)
    if kind not in ("cell", "struct") or depth >= MOST_STRUCT_DEPTH or item in seen:
        return
    seen.add(item)
    inner = [(f"{name}{{{n}}}", cell, owners) for n, cell in enumerate(_hdf5_elements(item), 1)]
    for field, value in _hdf5_fields(item) if is_group else ():
        elements = [value] if _hdf5_class(value) else _hdf5_elements(value)
        for number, element in enumerate(elements, 1):
            owner = f"{name}({number})" if len(elements) > 1 else name
            inner.append((field, element, (*owners, owner)))
    for member in inner:
        yield from _hdf5_arrays(*member, seen, depth + 1)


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


def _variable_arrays(file: IO[bytes], name: str, kind: str, version: int) -> list[Array]:
    load = partial(matlab.loadmat, file, variable_names=[name])
    values = load()[name]
    if version == 0 and values.dtype.kind in "iu":  # it has no classes, only the stored type
        return [Array(name, values.shape, values.view)]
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
            arrays += _variable_arrays(part, name, kind, version)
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
    if file.read(_HEADER_BYTES).startswith((b"# Created by Octave", b"# name:")):
        raise FileError('is in Octave\'s text format: save it again with save("-v7", ...)')
    file.seek(0)
    try:
        version, _ = matlab.matfile_version(file)
        if version == 2:
            import h5py

            variables, seen = _hdf5_fields(stack.enter_context(h5py.File(file, "r"))), set[Any]()
            arrays = [array for pair in variables for array in _hdf5_arrays(*pair, (), seen)]
        else:
            arrays = _scipy_arrays(file, version)
    except FileError:
        raise
    except _DAMAGE as error:
        raise FileError(f"is truncated or not a MATLAB file ({error})") from None
    signal = signal_of(arrays, request)
    if version == 0 and signal.integers and not request.unscaled:
        warn("version 4 may store whole doubles as integers, which are scaled: see --unscaled")
    return signal
