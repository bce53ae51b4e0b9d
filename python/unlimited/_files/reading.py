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

from . import arrays, raw, sigmf, text
from .formats import READ, format_of
from .model import Block, FileError, Request, Signal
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
    whole = _seekable(file, stack)
    if kind == "sigmf":
        return sigmf.read_archive(whole, request, stack)
    if kind == "mat":
        return arrays.read_mat(whole, request, stack)
    return arrays.read_npy(whole, request) if kind == "npy" else arrays.read_npz(whole, request)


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
    return _read(file, kind or format_of(name, READ, "--format"), request, stack), files


def _as_iq(samples: np.ndarray) -> np.ndarray:
    if samples.dtype.kind == "c":
        return samples
    if samples.shape[1] != 2:
        raise FileError(
            f"--iq needs two columns or channels, not {samples.shape[1]}: "
            "name them with --column I,Q"
        )
    return join_iq(samples)


def _checked(blocks: Iterator[Block], name: str, iq: bool) -> Iterator[Block]:
    with blame(name):
        empty = True
        for samples, after_gap in blocks:
            empty = False
            yield Block(_as_iq(samples) if iq else samples, after_gap)
        if empty:
            raise FileError("holds no samples")


def open_input(name: str, kind: str | None, request: Request, stack: ExitStack) -> Input:
    """Open a file, or standard input for "-". It stays open as long as `stack`."""
    shown = "standard input" if name == PIPE else name
    with blame(shown):
        signal, files = _open(name, kind, request, stack)
    blocks = _checked(signal.blocks, shown, request.iq)
    first = next(blocks)
    signal.blocks = chain([first], blocks)
    return Input(shown, signal, first.samples.dtype, first.samples.shape[1], files)
