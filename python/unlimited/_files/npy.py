# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz files."""

from __future__ import annotations

import io
import lzma
import math
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .arrays import Array, signal_of
from .model import FileError, Metadata, Request, Shape, Signal
from .raw import size_of

_MOST_HEADER_BYTES = 1 << 20  # names and types for the most columns
_DAMAGE = (
    ValueError,
    SyntaxError,
    TypeError,
    LookupError,
    RecursionError,
    OverflowError,
    tokenize.TokenError,
    struct.error,
)


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Versions 1 to 3 differ only in the header's length field and encoding."""
    major, _ = npy.read_magic(file)
    (size,) = struct.unpack("<H", file.read(2)) if major == 1 else struct.unpack("<I", file.read(4))
    if size > _MOST_HEADER_BYTES:
        raise ValueError("the header is too long")
    text = file.read(size).decode("utf-8" if major > 2 else "latin-1")
    escaped = text.encode("ascii", "backslashreplace")
    header = io.BytesIO(struct.pack("<I", len(escaped)) + escaped)
    shape, fortran, dtype = npy.read_array_header_2_0(header, max_header_size=len(escaped))  # type: ignore[call-arg, unused-ignore]
    np.broadcast_to(0, shape)  # refuses a shape that no array can have
    return shape, fortran, dtype


def _fields(
    name: str, shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], np.ndarray]
) -> Iterator[Array]:
    """An array of numbers, or the numeric fields of a structured one."""
    if dtype.kind in "iufc":
        yield Array(name, shape, load)
    for field in dtype.names or ():
        if dtype[field].kind in "iufc":
            part = partial(lambda field: load()[field], field)
            yield Array(field, shape, part, (name,) if name else ())


def read_npy(file: IO[bytes], request: Request) -> Signal:
    try:
        shape, fortran, dtype = _read_header(file)
    except _DAMAGE:
        raise FileError("is truncated or not a .npy file") from None
    if dtype.hasobject:
        raise FileError("holds Python objects, not numbers")
    offset, needed, present = file.tell(), math.prod(shape) * dtype.itemsize, size_of(file) or 0
    if present < needed:
        raise FileError(f"is truncated: it has {present} of its {needed} bytes of samples")

    # Mapped afresh for each block, so that the pages already read are let go.
    load = partial(np.memmap, file, dtype, "r", offset, shape, "F" if fortran else "C")
    return signal_of(list(_fields("", shape, dtype, load)), request)


def _member_arrays(archive: zipfile.ZipFile, name: str) -> Iterator[Array]:
    with archive.open(name) as member:
        if not member.peek(len(npy.MAGIC_PREFIX)).startswith(npy.MAGIC_PREFIX):  # type: ignore[attr-defined]
            return
        shape, fortran, dtype = _read_header(member)
        if not dtype.hasobject and dtype.itemsize:
            array = np.frombuffer(member.read(), dtype).reshape(
                shape, order="F" if fortran else "C"
            )
            yield from _fields(name.removesuffix(".npy"), shape, dtype, array.view)


def read_npz(file: IO[bytes], request: Request) -> Signal:
    try:
        with zipfile.ZipFile(file) as archive:
            arrays = [
                array for name in archive.namelist() for array in _member_arrays(archive, name)
            ]
    except (*_DAMAGE, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error):
        raise FileError("is truncated or not a .npz file") from None
    return signal_of(arrays, request)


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
