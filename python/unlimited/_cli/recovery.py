# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the unfolder over an input's channels: on the whole record if it is small, else in chunks."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._files.model import BLOCK_VALUES, Block
from .._unfold import ChunkedUnfolder, Unfolded, unfold


class Piece(NamedTuple):
    """The next samples of one channel."""

    folded: np.ndarray
    samples: np.ndarray
    locked: np.ndarray
    repaired: np.ndarray

    @classmethod
    def of(cls, folded: np.ndarray, result: Unfolded) -> Piece:
        return cls(folded, result.samples, result.locked, result.repaired)


class _Channel:
    """An unfolder, and the samples that wait until every channel has come as far."""

    def __init__(self, dtype: np.dtype, settings: dict[str, Any]) -> None:
        self.unfolder = ChunkedUnfolder(dtype, **settings)
        self.waiting = Piece(*(np.empty(0, kind) for kind in (dtype, dtype, bool, bool)))

    def add(self, folded: np.ndarray, result: Unfolded) -> None:
        self.result = result
        pairs = zip(self.waiting, Piece.of(folded, result), strict=True)
        self.waiting = Piece(
            *(np.concatenate([old, new]) if len(old) else new for old, new in pairs)
        )

    def take(self, count: int) -> Piece:
        piece = Piece(*(array[:count] for array in self.waiting))
        self.waiting = Piece(*(array[count:] for array in self.waiting))
        return piece


class Recovery:
    """Yields one `Piece` a channel, all of one length. The attributes are set by the end."""

    method: str
    order: int
    slips: int

    def __init__(self, blocks: Iterator[Block], settings: dict[str, Any], most_bytes: int) -> None:
        self._blocks, self._settings, self._most_bytes = blocks, settings, most_bytes

    def __iter__(self) -> Iterator[list[Piece]]:
        held, size = [], 0
        for block in self._blocks:
            held.append(block)
            size += block.samples.nbytes
            if size > self._most_bytes or block.after_gap:
                return self._in_chunks(chain(held, self._blocks))
        return self._whole(np.concatenate([block.samples for block in held]))

    def _whole(self, record: np.ndarray) -> Iterator[list[Piece]]:
        results = [unfold(folded, **self._settings) for folded in record.T]
        self.method, self.order = results[0].method, results[0].order
        self.slips = sum(result.slips for result in results)
        pieces = list(map(Piece.of, record.T, results))
        for start in range(0, len(record), BLOCK_VALUES):
            yield [Piece(*(a[start : start + BLOCK_VALUES] for a in piece)) for piece in pieces]

    def _in_chunks(self, blocks: Iterator[Block]) -> Iterator[list[Piece]]:
        channels: list[_Channel] = []

        def ready() -> list[Piece]:
            count = min(len(channel.waiting.samples) for channel in channels)
            return [channel.take(count) for channel in channels]

        for samples, after_gap in blocks:
            channels = channels or [_Channel(samples.dtype, self._settings) for _ in samples.T]
            for channel, folded in zip(channels, samples.T, strict=True):
                if after_gap:
                    channel.unfolder.restart()
                channel.add(folded, channel.unfolder.process(np.ascontiguousarray(folded)))
            yield ready()
        for channel in channels:
            channel.add(channel.waiting.folded[:0], channel.unfolder.finish())
        self.method, self.order = channels[0].result.method, channels[0].result.order
        self.slips = sum(channel.unfolder.slips for channel in channels)
        yield ready()
