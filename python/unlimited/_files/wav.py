# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV, RIFX, RF64 and BW64.

libsndfile writes them and decodes compressed ones. It reads a truncated file as a shorter one,
stops at a stale size and knows no integers above 32 bits, so plain samples are read here.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np
import soundfile

from . import wav_chunks, wav_slots
from .model import BLOCK_VALUES, Block, FileError, Metadata, Request, Shape, Signal, check_channels
from .raw import Packing, read_blocks, size_of
from .scaling import decode, split_iq

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# Recorders that cannot seek back leave a size of 0, or one at about 2 or 4 GiB.
_PLACEHOLDER_SLACK = 0x10000
_MOST_CHUNKS = 10_000  # before the samples; a run of zeros would pass for empty chunks
_MOST_WRITTEN = 1024  # channels, in libsndfile
_RIFF_LIMIT = (1 << 32) - 0x10000
_SFC_RF64_AUTO_DOWNGRADE = 0x1210  # from sndfile.h


class _Header(NamedTuple):
    samp_rate: int
    channels: int
    packing: Packing | None  # None for companded and compressed encodings
    data_bytes: int | None  # None where the recorder did not know
    bits: int  # that are valid
    extensible: bool


def _take(file: IO[bytes], count: int) -> bytes:
    data = file.read(count)
    if len(data) < count:
        raise FileError("is truncated: it ends before the WAV samples begin")
    return data


def _read_header(file: IO[bytes]) -> _Header:
    """Walk the chunks, leaving the file at the first sample."""
    magic, _, form = struct.unpack("4s4s4s", _take(file, 12))
    if magic not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or form != b"WAVE":
        raise FileError("is not a WAV file: name its format with --format")
    order = ">" if magic == b"RIFX" else "<"
    chunks = {}
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack(order + "4sI", _take(file, 8))
        if name == b"data":
            break
        left = size + size % 2
        chunks[name] = _take(file, min(left, 64))
        for position in range(64, left, BLOCK_VALUES):
            _take(file, min(BLOCK_VALUES, left - position))
    else:
        raise FileError("has a damaged WAV header")
    try:
        tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(
            order + "HHIIHH", chunks[b"fmt "]
        )
        if extensible := tag == _EXTENSIBLE:
            valid, _, tag = struct.unpack_from(order + "HII", chunks[b"fmt "], 18)
            bits = valid or bits
        width = frame_bytes // channels
        if magic == b"RF64" or (magic == b"BW64" and size == 0xFFFFFFFF):
            size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0] or None
        elif -size % (1 << 31) <= _PLACEHOLDER_SLACK:
            size = None
    except (KeyError, struct.error, ZeroDivisionError):
        raise FileError("has a damaged WAV header") from None
    check_channels(channels)
    packing = None
    if (tag == _PCM and 1 <= width <= 8) or (tag == _FLOAT and width in (4, 8)):
        kind = "f" if tag == _FLOAT else "u" if width == 1 else "i"
        packing = Packing(kind, width, channels=channels, byte_order=order)
    return _Header(rate, channels, packing, size, bits, extensible)


def _check_size(declared: int, present: int) -> None:
    if present < declared:
        raise FileError(f"is truncated: it has {present} of its {declared} bytes of samples")
    if present - declared >= 1 << 32:
        raise FileError("is too long for its WAV header, which stops at 4 GiB: record RF64")


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except soundfile.LibsndfileError as error:
        raise FileError(f"cannot be decoded as WAV: {error.error_string}") from None


def _decompressed(sound: soundfile.SoundFile, request: Request) -> Iterator[Block]:
    chosen = request.channels(sound.channels)
    while True:
        with _decoding():
            stored = sound.read(max(1, BLOCK_VALUES // sound.channels), "int16", always_2d=True)
        if not len(stored):
            return
        yield Block(decode(stored[:, chosen], request.unscaled))


def _plain(file: Any, header: _Header, packing: Packing, request: Request) -> Iterator[Block]:
    """Valid bits lie at the high end, except where 24 of them show that they do not."""
    bits = 8 * packing.width
    blocks = read_blocks(file, packing, request, None)
    if packing.kind == "i" and bits == 32 and 16 < header.bits <= 24:
        slots = read_blocks(file, packing, replace(request, unscaled=True), None)
        first = next(slots, None)
        slots = chain([first] if first else [], slots)
        if not header.extensible or (first and wav_slots.lie_low(first)):
            blocks, bits = wav_slots.decoded(slots, request.unscaled), 24
        else:
            blocks = (Block(b.samples * (1 if request.unscaled else 2.0**-31)) for b in slots)
    if request.unscaled and packing.kind != "f" and 0 < header.bits < bits:
        return (Block(block.samples / 2 ** (bits - header.bits)) for block in blocks)
    return blocks


def read(file: IO[bytes], request: Request, stack: ExitStack) -> Signal:
    header = _read_header(file)
    samp_rate, size, present = header.samp_rate or None, header.data_bytes, size_of(file)
    if size is not None and present is not None:
        _check_size(size, present)
    if packing := header.packing:
        samples = wav_chunks.Samples(file, size, packing.frame_bytes, packing.byte_order)
        blocks = _plain(samples, header, packing, request)
        return Signal(blocks, samples.length, samp_rate, integers=packing.kind != "f")
    if present is None:
        raise FileError("is a compressed WAV, which cannot be read from a pipe: save it first")
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    with _decoding():
        # libsndfile closes the descriptor of a file that it refuses, so it gets its own.
        sound = stack.enter_context(soundfile.SoundFile(os.dup(file.fileno())))
    return Signal(_decompressed(sound, request), sound.frames, samp_rate, integers=True)


class WavWriter:
    """Floating-point WAV, with I and Q as two channels; RF64 if it passes 4 GiB."""

    def __init__(self, file: IO[bytes], shape: Shape, length: int | None, stack: ExitStack) -> None:
        if shape.samp_rate is None:
            raise FileError("WAV needs a sample rate: give --samp-rate")
        rate = round(shape.samp_rate)
        if not 1 <= rate < 1 << 31 or abs(rate - shape.samp_rate) > 1e-6 * rate:
            raise FileError(f"WAV cannot hold a sample rate of {shape.samp_rate:.9g}: write SigMF")
        rails = shape.channels * (2 if shape.dtype.kind == "c" else 1)
        if rails > _MOST_WRITTEN:
            raise FileError(
                f"WAV takes up to {_MOST_WRITTEN} channels, not {rails}: write SigMF or .npy"
            )
        subtype = "FLOAT" if np.finfo(shape.dtype).bits == 32 else "DOUBLE"
        fits = length is not None and length * shape.channels * shape.dtype.itemsize < _RIFF_LIMIT
        self._file = file
        self._sound = stack.enter_context(
            soundfile.SoundFile(
                file.fileno(), "w", rate, rails, subtype, None, "WAV" if fits else "RF64", False
            )
        )
        if not fits:
            # Many programs cannot read RF64, so a record that turns out short ends as plain WAV.
            # soundfile has no public call for this.
            soundfile._snd.sf_command(
                self._sound._file, _SFC_RF64_AUTO_DOWNGRADE, soundfile._ffi.NULL, 1
            )

    def write(self, samples: np.ndarray) -> None:
        rails = split_iq(samples)
        try:
            self._sound.write(rails)
        except (soundfile.LibsndfileError, AssertionError):
            # libsndfile keeps the system's reason to itself; one more write brings it out.
            os.write(self._file.fileno(), rails.tobytes())
            raise FileError("could not be written") from None

    def finish(self, metadata: Metadata) -> None:
        self._sound.close()
