# SPDX-License-Identifier: GPL-3.0-or-later
"""Read a dataset as its metadata describes it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from .. import extension
from ..model import BLOCK_VALUES, Block, FileError, Metadata, Request, Signal
from ..raw import read_blocks, size_of
from .captures import find_segments
from .metadata import dataset_name, packing_of, pair, parse, samp_rate_of


def _verify(data: IO[bytes], expected: str) -> None:
    digest = hashlib.sha512()
    data.seek(0)
    while chunk := data.read(8 * BLOCK_VALUES):
        digest.update(chunk)
    if digest.hexdigest() != expected.lower():
        raise FileError("is truncated or altered: its samples do not match core:sha512")
    data.seek(0)


def read_dataset(metadata: Metadata, data: IO[bytes], request: Request) -> Signal:
    fields = metadata["global"]
    packing = packing_of(fields)
    size = size_of(data)
    if size is None:
        raise FileError("the SigMF dataset must be a file, not a pipe")
    segments = find_segments(metadata, packing, size)
    if "core:sha512" in fields:
        _verify(data, str(fields["core:sha512"]))

    def blocks() -> Iterator[Block]:
        gap = False
        for segment in segments if length else []:
            data.seek(data.tell() + segment.header_bytes)
            gap |= segment.after_gap
            for block in read_blocks(data, packing, request, segment.length):
                yield Block(block.samples, gap)
                gap = False

    length = sum(segment.length for segment in segments)
    integers = packing.kind != "f"
    extension.drop_unlocked_annotations(metadata)
    if integers and request.unscaled:
        extension.scale_amplitudes(metadata, 2.0 ** (8 * packing.width - 1))
    return Signal(blocks(), length, samp_rate_of(fields), integers=integers, metadata=metadata)


def read_pair(path: Path, request: Request, stack: ExitStack) -> tuple[Signal, Path]:
    """Return the signal, and the dataset file that it comes from."""
    meta_path, data_path = pair(path)
    with meta_path.open("rb") as file:
        metadata = parse(file)
    if name := dataset_name(metadata):
        data_path = meta_path.with_name(name)
    return read_dataset(metadata, stack.enter_context(data_path.open("rb")), request), data_path
