# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of a WAV file's samples: in one data chunk, in many, or past its stated size."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from typing import IO

from .model import BLOCK_VALUES, FileError, warn
from .raw import size_of

_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
# Samples seldom spell a name and a size as small as this.
_LARGEST_OTHER = 1 << 24
_TAGS = b"ID3", b"TAG"  # that music players append


def _copied(file: IO[bytes], count: int | None) -> Iterator[bytes]:
    while count != 0 and (data := file.read(min(count or BLOCK_VALUES, BLOCK_VALUES))):
        count = count and count - len(data)
        yield data


def _stretches(file: IO[bytes], size: int | None, order: str) -> Iterator[tuple[bytes, int | None]]:
    """Bytes that were read already, and how many more the caller must take. None is all."""
    yield b"", size
    among_samples = True
    while size is not None:
        start = file.read(8 + size % 2)
        heading = start[1:] if size % 2 and not _NAME.match(start) else start
        # With more, the byte that should pad an odd chunk is missing, and only notes can follow.
        if len(heading) != 8 or heading.startswith(_TAGS):
            return
        name, size = struct.unpack(order + "4sI", heading)
        if name == b"data":
            yield b"", size
        elif _NAME.match(name) and size < _LARGEST_OTHER:
            for _ in _copied(file, size):
                pass
        elif among_samples:
            warn("the WAV header was left unfinished, so the file is read to its end")
            yield start, None
            return
        else:
            return
        among_samples = name == b"data"


class Samples:
    """Reads whole frames, from a file that stands at the first of `size` bytes."""

    def __init__(self, file: IO[bytes], size: int | None, frame_bytes: int, order: str) -> None:
        self.length = self._count(file, size, order) // frame_bytes if file.seekable() else None
        self._pieces = self._read(file, size, order)
        self._frame_bytes, self._held = frame_bytes, bytearray()

    @staticmethod
    def _count(file: IO[bytes], size: int | None, order: str) -> int:
        start, end, total = file.tell(), file.tell() + (size_of(file) or 0), 0
        for ahead, count in _stretches(file, size, order):
            present = min(end - file.tell(), end if count is None else count)
            total += len(ahead) + present
            file.seek(present, os.SEEK_CUR)
        file.seek(start)
        return total

    @staticmethod
    def _read(file: IO[bytes], size: int | None, order: str) -> Iterator[bytes]:
        for number, (ahead, count) in enumerate(_stretches(file, size, order)):
            yield ahead
            found = 0
            for data in _copied(file, count):
                found += len(data)
                yield data
            if count and found < count:
                if not number:
                    raise FileError(f"is truncated: it has {found} of its {count} bytes of samples")
                warn("the WAV file ends within its last chunk of samples")

    def read(self, count: int) -> bytes:
        while len(self._held) < count and (piece := next(self._pieces, None)) is not None:
            self._held += piece
        data = bytes(self._held[:count])
        del self._held[:count]
        # A single zero is a chunk's padding.
        if (spare := len(data) % self._frame_bytes) and data[-spare:] != b"\0":
            warn(f"the WAV file ends {spare} bytes into a sample, which is left out")
        return data[: len(data) - spare]
