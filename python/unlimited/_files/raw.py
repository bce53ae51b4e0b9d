# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved binary samples: raw files, and the bodies of SigMF and WAV files."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from .model import BLOCK_VALUES, Block, FileError, Metadata, RawPiece, Request, Shape, Signal
from .scaling import decode, encode, join_iq, split_iq

RAIL_TYPES = {
    "f32": "<f4",
    "f64": "<f8",
    "s8": "i1",
    "s16": "<i2",
    "s32": "<i4",
    "u8": "u1",
    "u16": "<u2",
}
_LITTLE_ENDIAN = [prefix + name for name in RAIL_TYPES for prefix in ("", "c")]
FORMATS = _LITTLE_ENDIAN + [f"{name}be" for name in _LITTLE_ENDIAN if not name.endswith("8")]

# As many bytes show their format, and hold whole samples of any.
_PIECE, _WIDEST = 1 << 13, 16


@dataclass(frozen=True)
class Packing:
    """How samples lie in a byte stream."""

    kind: str  # NumPy's letter: f, i or u
    width: int  # bytes in one real value
    is_complex: bool = False
    channels: int = 1
    byte_order: str = "<"

    @classmethod
    def named(cls, name: str) -> Packing:
        rail = np.dtype(RAIL_TYPES[name.removeprefix("c").removesuffix("be")])
        order = ">" if name.endswith("be") else "<"
        return cls(rail.kind, rail.itemsize, is_complex=name.startswith("c"), byte_order=order)

    @property
    def rails(self) -> int:
        return self.channels * (2 if self.is_complex else 1)

    @property
    def frame_bytes(self) -> int:
        return self.rails * self.width

    @property
    def dtype(self) -> np.dtype:
        """The narrowest NumPy type that holds one real value."""
        return np.dtype(f"{self.byte_order}{self.kind}{1 << (self.width - 1).bit_length()}")

    def count(self, size: int) -> int:
        """The number of samples in `size` bytes."""
        if size % self.frame_bytes:
            raise FileError(
                f"is truncated or of another format: {size} bytes are not a whole number of "
                f"{self.frame_bytes}-byte samples"
            )
        return size // self.frame_bytes

    def unpack(self, data: bytes, unscaled: bool) -> np.ndarray:
        spare = self.dtype.itemsize - self.width
        if spare:
            packed = np.frombuffer(data, np.uint8).reshape(-1, self.width)
            low_end = (spare, 0) if self.byte_order == "<" else (0, spare)
            stored = np.pad(packed, ((0, 0), low_end)).view(self.dtype) >> 8 * spare
        else:
            stored = np.frombuffer(data, self.dtype)
        rails = decode(stored, unscaled, 8 * self.width).reshape(-1, self.rails)
        return join_iq(rails) if self.is_complex else rails


def size_of(file: IO[bytes]) -> int | None:
    """The bytes left in a file, or None for a pipe."""
    if not file.seekable():
        return None
    position = file.tell()
    end = file.seek(0, os.SEEK_END)
    file.seek(position)
    return end - position


def read_blocks(
    file: IO[bytes], packing: Packing, request: Request, length: int | None
) -> Iterator[Block]:
    """Read `length` samples from the file's position, or all that come if it is None."""
    chosen = request.channels(packing.channels)
    step = max(1, BLOCK_VALUES // packing.rails)
    done = 0
    while length is None or done < length:
        data = file.read(
            packing.frame_bytes * (step if length is None else min(step, length - done))
        )
        if not data:
            break
        done = packing.count(done * packing.frame_bytes + len(data))
        yield Block(packing.unpack(data, request.unscaled)[:, chosen])
    if length is not None and done < length:
        raise FileError(f"is truncated: it ends after {done} of {length} samples")


def _piece(file: io.BufferedReader, size: int | None) -> bytes:
    """From the middle, or from the start of a pipe."""
    if size is None:
        data = file.peek(_PIECE)[:_PIECE]
    else:
        middle = max(size - _PIECE, 0) // 2 // _WIDEST * _WIDEST
        data = os.pread(file.fileno(), _PIECE, file.tell() + middle)
    return data[: len(data) // _WIDEST * _WIDEST]


def read(file: io.BufferedReader, name: str, request: Request) -> Signal:
    packing = Packing.named(name)
    size = size_of(file)
    length = None if size is None else packing.count(size)
    blocks = read_blocks(file, packing, request, length)
    piece = _piece(file, size)
    return Signal(
        blocks, length, integers=packing.kind != "f", piece=RawPiece(piece, name) if piece else None
    )


class RawWriter:
    def __init__(self, file: IO[bytes], name: str, shape: Shape, full_scale: float) -> None:
        packing = Packing.named(name)
        if packing.is_complex and shape.dtype.kind != "c":
            raise FileError(f"{name} holds I/Q but the signal is real: write {name[1:]}")
        if shape.dtype.kind == "c" and not packing.is_complex:
            raise FileError(f"{name} holds real samples but the signal is I/Q: write c{name}")
        if shape.channels > 1:
            raise FileError(
                f"{name} holds one channel but the signal has {shape.channels}: choose one with "
                "--channel, pair two with --iq, or write SigMF, WAV or .npy"
            )
        self._file, self._dtype, self._full_scale = file, packing.dtype, full_scale

    def write(self, samples: np.ndarray) -> None:
        self._file.write(encode(split_iq(samples), self._dtype, self._full_scale).tobytes())
        self._file.flush()

    def finish(self, metadata: Metadata) -> None:
        """A raw file has no header to complete."""
