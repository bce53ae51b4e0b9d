# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolds a file's channels: as whole records if they are short, and otherwise in chunks."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._files.model import BLOCK_VALUES, Block
from .._files.scaling import split_iq
from .._unfold import ChunkedUnfolder, Measured, RecoveryWarning, Unfolded, finding
from .._unfold.advice import Finding, Findings, about_channels
from .._unfold.design import Settings, centred, design_for, resolved, shown
from .._unfold.overflow import undo_repairs
from .._unfold.record import NO_METHOD, Records
from .._unfold.rows import in_threads
from .spool import Spool

# Records up to this size are unfolded whole. A pipeline should not wait that long for output.
_WHOLE_BYTES = 16 << 20
_WHOLE_BYTES_IN_A_PIPELINE = 1 << 20

# A streamed channel takes this much memory, so a shorter one is as well unfolded whole.
_STREAM_BYTES = 1 << 19

# Output trails the input by this much, in one channel and in all together, unless lock needs more.
_DELAY, _DELAY_IN_ALL = 1 << 18, 1 << 22

# Fewer samples of a channel than this are not worth a call from Python.
_LEAST_CHUNK = 8192


class Piece(NamedTuple):
    """The next samples of one channel."""

    folded: np.ndarray
    samples: np.ndarray
    locked: np.ndarray
    repaired: np.ndarray


class _Channel:
    """An unfolder, and the input whose output is still to come."""

    def __init__(self, dtype: np.dtype, settings: Settings, delay: int, exact: bool) -> None:
        self._settings, self._exact = settings, exact
        self.unfolder = ChunkedUnfolder(dtype, **settings, delay=delay)
        self._waiting = np.empty(0, dtype)

    def process(self, folded: np.ndarray, after_gap: bool) -> Piece:
        if after_gap:
            self.unfolder.restart()
        self._waiting = np.concatenate([self._waiting, folded])
        return self._piece(self.unfolder.process(folded))

    def finish(self) -> Piece:
        return self._piece(self.unfolder._flush())

    def _piece(self, result: Unfolded) -> Piece:
        folded, self._waiting = np.split(self._waiting, [len(result.samples)])
        if self._exact:
            undo_repairs(result, centred(folded, self._settings), self._settings["threshold"])
        return Piece(folded, result.samples, result.locked, result.repaired)


def _joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join blocks up to `_LEAST_CHUNK`, but not across a gap."""
    held: list[Block] = []

    def release() -> Block:
        block = Block(np.concatenate([block.samples for block in held]), held[0].after_gap)
        held.clear()
        return block

    for block in blocks:
        if held and block.after_gap:
            yield release()
        held.append(block)
        if sum(len(block.samples) for block in held) >= _LEAST_CHUNK:
            yield release()
    if held:
        yield release()


class Recovery:
    """Yields one `Piece` a channel, all of one length. The attributes are set by the end.

    If a long file's beginning does not tell the threshold, it stops there. Outside a `pipeline`,
    integers that are `scaled` to ±1 are read on until they overflow.
    """

    method: str
    order: int
    slips: int
    settings: Settings
    measured: Measured | None = None
    findings: Findings = ()
    caution: Findings = ()
    _exact = False

    def __init__(
        self,
        blocks: Iterator[Block],
        given: Settings,
        workers: int | None,
        *,
        pipeline: bool,
        scaled: bool,
    ) -> None:
        self._blocks, self._given, self._workers = blocks, given, workers
        self._pipeline, self._scaled = pipeline, scaled
        self._most_bytes = _WHOLE_BYTES_IN_A_PIPELINE if pipeline else _WHOLE_BYTES

    def __iter__(self) -> Iterator[list[Piece]]:
        held, fits = self._read()
        if fits and not any(block.after_gap for block in held):
            yield from self._whole(held)
            return
        settings, first = resolved(self._given, np.iscomplexobj(held[0].samples)), held[0].samples
        with Spool() as passed:
            while finding.needs_converter(settings):
                try:
                    settings, self._exact = finding.with_converter(
                        settings, _record(held).T, self._scaled
                    )
                except finding.NoThreshold as why:
                    more, ended = self._read() if self._may_overflow_later(held) else ([], fits)
                    if not more:
                        yield from self._as_it_is(
                            chain(passed, held), settings, why.findings, ended
                        )
                        return
                    passed.extend(held[:-1])
                    held, fits = [held[-1], *more], ended
            yield from self._in_chunks(chain(passed, held, self._blocks), settings, first)

    def _read(self) -> tuple[list[Block], bool]:
        """The next blocks that fit in memory, and whether they are the last."""
        held, size = [], 0
        for block in self._blocks:
            held.append(block)
            size += block.samples.nbytes
            if size > max(self._most_bytes, _STREAM_BYTES * block.samples.shape[1]):
                return held, False
        return held, True

    def _may_overflow_later(self, held: list[Block]) -> bool:
        """Integers that have not yet jumped across half of their type's range may still do so."""
        steps = np.diff(split_iq(_record(held)), axis=0)
        return self._scaled and not self._pipeline and not (np.abs(steps) > 1).any()

    def _advise(self, troubled: int, channels: int, worst: int, findings: Findings) -> None:
        self.findings = findings
        if troubled and channels > 1:
            self.findings = about_channels(troubled, channels, str(worst + 1)), *findings

    def _as_it_is(
        self, blocks: Iterable[Block], settings: Settings, why: Findings, complete: bool
    ) -> Iterator[list[Piece]]:
        self.method, self.order, self.slips, self.settings = NO_METHOD, 0, 0, shown(settings)
        length = 0
        for part, _ in blocks:
            length, nowhere = length + len(part), np.zeros(len(part), bool)
            yield [Piece(y, np.nan_to_num(y, posinf=0, neginf=0), nowhere, nowhere) for y in part.T]
        partly = Finding("partly_read", {"samples": length}, certain=True)
        self.findings = why if complete else (partly, *why)

    def _whole(self, blocks: list[Block]) -> Iterator[list[Piece]]:
        records = Records(_record(blocks).T, self._given, -1, self._workers, self._scaled)
        blocks.clear()
        self._advise(records.troubled, len(records.rows), records.worst, records.findings)
        self.caution, result = records.caution(), records.result()
        self.method, self.order, self.slips = result.method, result.order, int(np.sum(result.slips))
        self.settings, self.measured = result.settings, result.measured
        arrays = records.rows, result.samples, result.locked, result.repaired
        for start in range(0, records.rows.shape[1], BLOCK_VALUES):
            yield list(map(Piece, *(array[:, start : start + BLOCK_VALUES] for array in arrays)))

    def _in_chunks(
        self, blocks: Iterator[Block], settings: Settings, first: np.ndarray
    ) -> Iterator[list[Piece]]:
        design, count = design_for(settings, np.iscomplexobj(first)), first.shape[1]
        self.method, self.order, self.caution = design.method, design.order, design.caution
        settings = design.settings
        delay = max(design.settling_delay, min(_DELAY, _DELAY_IN_ALL // count))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RecoveryWarning)
            channels = [_Channel(first.dtype, settings, delay, self._exact) for _ in range(count)]

        describe = finding.anything_left_out(resolved(self._given, design.iq))
        excerpts = {n: finding.Excerpts() for n in finding.sampled_channels(count) if describe}
        peak = 0.0
        for pieces in self._pieces(channels, blocks):
            for n, kept in excerpts.items():
                kept.add(centred(pieces[n].folded, settings), pieces[n].samples, pieces[n].locked)
            if describe:
                peak = max(peak, *(finding.peak_of(p.samples, p.locked) for p in pieces))
            yield pieces

        settings, self.measured = finding.describe(settings, list(excerpts.values()), peak)
        self.settings = shown(settings)
        self.slips = sum(channel.unfolder.slips for channel in channels)
        lost = [channel.unfolder._evidence.lost() for channel in channels]
        worst = int(np.argmax(lost))
        self._advise(np.count_nonzero(lost), count, worst, channels[worst].unfolder._findings())

    def _pieces(self, channels: list[_Channel], blocks: Iterator[Block]) -> Iterator[list[Piece]]:
        for samples, after_gap in _joined(blocks):
            jobs = [(c, y, after_gap) for c, y in zip(channels, samples.T, strict=True)]
            yield in_threads(lambda job: _Channel.process(*job), jobs, self._workers)
        yield in_threads(_Channel.finish, channels, self._workers)


def _record(blocks: list[Block]) -> np.ndarray:
    return np.concatenate([block.samples for block in blocks])
