# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq recordings, from its version 4.2.1 on."""

from __future__ import annotations

import struct
import zlib
from typing import IO

from .model import Block, FileError, Request, Signal
from .raw import Packing, read_blocks, size_of

# The rate, the centre frequency, the time, the bits of a sample, a filler, and a CRC of those.
_HEADER = struct.Struct("<IQQIII")


def read(file: IO[bytes], request: Request) -> Signal:
    header = file.read(_HEADER.size)
    samp_rate, frequency, _, bits, _, check = _HEADER.unpack(header.ljust(_HEADER.size, b"\xff"))
    if check != zlib.crc32(header[:-4]) or bits not in (16, 24):
        raise FileError("has a damaged or old .sdriq header: SDRangel's rescuesdriq mends that")
    packing = Packing("i", 2 if bits == 16 else 4, is_complex=True)
    length = None if (size := size_of(file)) is None else packing.count(size)
    blocks = read_blocks(file, packing, request, length)
    if bits == 24 and not request.unscaled:  # they lie in the low bytes
        blocks = (Block(block.samples * 256) for block in blocks)
    captures = [{"core:sample_start": 0, "core:frequency": frequency}]
    metadata = {"captures": captures} if frequency else {}
    return Signal(blocks, length, samp_rate or None, integers=True, metadata=metadata)
