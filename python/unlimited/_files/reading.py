# SPDX-License-Identifier: GPL-3.0-or-later
"""Open an input of any format."""

from __future__ import annotations

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from . import extension, file_meta, npy, raw, sdriq, sigmf, text
from .formats import READ, format_of, implied_format, implied_rate
from .model import Block, FileError, Metadata, Request, Signal
from .scaling import join_iq
from .staging import PIPE, blame

_STDIN = 0


@dataclass
class Input:
    name: str
    signal: Signal
    dtype: np.dtype
    channels: int
    files: list[os.stat_result]  # that no output may replace

    def beginning(self, most: int) -> np.ndarray:
        """Read up to `most` samples of each channel, one channel a column."""
        parts, length = [], 0
        for samples, _ in self.signal.blocks:
            parts.append(samples[: most - length])
            if (length := length + len(parts[-1])) == most:
                break
        return np.concatenate(parts)


def _seekable(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    if file.seekable():
        return file
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def _read(file: io.BufferedReader, kind: str, request: Request, stack: ExitStack) -> Signal:
    if not file.peek(1):
        raise FileError("is empty")
    if kind in raw.FORMATS:
        return raw.read(file, kind, request)
    if kind in ("csv", "txt"):
        return text.read(file, request)
    if kind == "wav":
        from . import wav

        return wav.read(file, request, stack)
    if kind == "sdriq":
        return sdriq.read(file, request)
    whole = _seekable(file, stack)
    if kind == "sigmf":
        return sigmf.read_archive(whole, request, stack)
    if kind == "mat":
        from . import matlab

        return matlab.read(whole, request, stack)
    return npy.read_npy(whole, request) if kind == "npy" else npy.read_npz(whole, request)


def _file_meta_parts(name: str, file: io.BufferedReader, stack: ExitStack) -> list[IO[bytes]]:
    """The headers and the data, if GNU Radio's File Meta Sink wrote this file."""
    if file_meta.is_header(file.peek(file_meta.HEADER_BYTES)):
        if not name.endswith(file_meta.DETACHED):
            return [_seekable(file, stack)] * 2
        data = Path(name.removesuffix(file_meta.DETACHED))
        if not data.is_file():
            raise FileError(f"the recording's other file, {data}, is missing")
        return [_seekable(file, stack), stack.enter_context(data.open("rb"))]
    detached = Path(name + file_meta.DETACHED)
    if name != PIPE and os.path.isfile(detached):  # noqa: PTH113  (any name's length will do)
        headers = stack.enter_context(detached.open("rb"))
        if file_meta.is_header(headers.peek(file_meta.HEADER_BYTES)):
            return [headers, _seekable(file, stack)]
    return []


def _open(
    name: str, kind: str | None, request: Request, stack: ExitStack
) -> tuple[Signal, list[os.stat_result]]:
    path = Path(name)
    if path.is_dir():
        raise FileError("is a folder")
    pair = sigmf.pair(path)
    in_pair = path in pair or (not path.exists() and name != PIPE and pair[0].exists())
    files = [member.stat() for member in pair if in_pair and member.exists()]
    if in_pair and kind in (None, "sigmf"):
        try:
            signal, dataset = sigmf.read_pair(path, request, stack)
        except FileNotFoundError as error:
            if not files:
                raise
            raise FileError(f"the recording's other file, {error.filename}, is missing") from None
        return signal, [*files, dataset.stat()]
    file = os.fdopen(os.dup(_STDIN), "rb") if name == PIPE else path.open("rb")
    files.append(os.fstat(stack.enter_context(file).fileno()))
    if kind in (None, *raw.FORMATS) and (parts := _file_meta_parts(name, file, stack)):
        named = kind or implied_format(name.removesuffix(file_meta.DETACHED))
        packing = raw.Packing.named(named) if named and named in raw.FORMATS else None
        signal = file_meta.read(parts[0], parts[1], request, packing, forced=kind is not None)
        return signal, [os.fstat(part.fileno()) for part in parts]
    kind = kind or format_of(name, READ, "--format")
    signal = _read(file, kind, request, stack)
    if kind in raw.FORMATS:
        signal.samp_rate = implied_rate(name)
    return signal, files


def _as_iq(samples: np.ndarray) -> np.ndarray:
    if samples.dtype.kind == "c":
        return samples
    if samples.shape[1] != 2:
        raise FileError(
            f"--iq needs two columns or channels, not {samples.shape[1]}: "
            "name them with --column I,Q"
        )
    return join_iq(samples)


def _checked(blocks: Iterator[Block], metadata: Metadata, name: str, iq: bool) -> Iterator[Block]:
    has_captures, length = "captures" in metadata, 0
    with blame(name):
        for samples, after_gap in blocks:
            if after_gap and not has_captures:
                extension.note_gap(metadata, length)
            length += len(samples)
            yield Block(_as_iq(samples) if iq else samples, after_gap)
        if not length:
            raise FileError("holds no samples")


def open_input(name: str, kind: str | None, request: Request, stack: ExitStack) -> Input:
    """Open a file, or standard input for "-". It stays open as long as `stack`."""
    shown = "standard input" if name == PIPE else name
    with blame(shown):
        signal, files = _open(name, kind, request, stack)
    blocks = _checked(signal.blocks, signal.metadata, shown, request.iq)
    first = next(blocks)
    signal.blocks = chain([first], blocks)
    return Input(shown, signal, first.samples.dtype, first.samples.shape[1], files)
