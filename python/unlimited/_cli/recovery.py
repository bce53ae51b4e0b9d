# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolds a file's channels: as whole records if they are short, and otherwise in chunks."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._files.model import BLOCK_VALUES, Block
from .._files.scaling import split_iq
from .._unfold import ChunkedUnfolder, Measured, RecoveryWarning, Unfolded, finding
from .._unfold.advice import Finding, Findings, Trouble
from .._unfold.channels import of_channel, split
from .._unfold.design import Settings, centred, design_for, shown
from .._unfold.overflow import undo_repairs
from .._unfold.record import NO_METHOD, Records
from .._unfold.rows import in_threads
from .._unfold.search import NoThreshold, with_converters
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


class _Ledger:
    """What is kept of the channels' unfolders once they are done. Threads may share one."""

    def __init__(self, channels: int) -> None:
        self.slips = [0] * channels
        self._found, self._lock = Trouble(), threading.Lock()
        self._worst: tuple[int, int, ChunkedUnfolder] | None = None

    def close(self, number: int, unfolder: ChunkedUnfolder) -> None:
        self.slips[number], lost, found = unfolder.slips, unfolder._evidence.lost(), self._found
        with self._lock:
            found.troubled += lost > 0
            if lost and (not self._worst or (lost, -number) > self._worst[:2]):
                self._worst = lost, -number, unfolder
            first = not found.falsely_locked or number < found.falsely_locked[0]
            if not lost and first and (why := unfolder._findings()):
                found.falsely_locked = number, why

    def trouble(self) -> Trouble:
        if self._worst:
            self._found.worst = -self._worst[1], self._worst[2]._findings()
        return self._found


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

    `settings` has one set for all channels or one for each, with thresholds from the first piece
    on. If a long file's beginning does not tell them, it stops there, unless `to_the_end`.
    Outside a `pipeline`, integers that are `scaled` to ±1 are read on until they overflow.
    """

    method: str
    order: int
    slips: list[int]
    gaps = 0
    settings: list[Settings]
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
        to_the_end: bool,
    ) -> None:
        self._blocks, self._given, self._workers = self._counted(blocks), given, workers
        self._pipeline, self._scaled, self._to_the_end = pipeline, scaled, to_the_end
        self._most_bytes = _WHOLE_BYTES_IN_A_PIPELINE if pipeline else _WHOLE_BYTES

    def __iter__(self) -> Iterator[list[Piece]]:
        held, fits = self._read()
        if fits and not any(block.after_gap for block in held):
            yield from self._whole(held)
            return
        first = held[0].samples
        given = sets = split(self._given, first.shape[1:], np.iscomplexobj(first))
        spooled = False
        with Spool() as passed:
            while any(map(finding.needs_converter, sets)):
                try:
                    rows = _record(held).T
                    sets, self._exact = with_converters(sets, rows, self._scaled, self._workers)
                except NoThreshold as why:
                    more, ended = self._read() if self._may_overflow_later(held) else ([], fits)
                    if not more:
                        blocks = chain(passed, held, self._blocks if self._to_the_end else ())
                        yield from self._as_it_is(blocks, sets, why.findings, ended)
                        return
                    passed.extend(held[:-1])
                    held, fits, spooled = [held[-1], *more], ended, True
            blocks, describe = (
                chain(passed, held, self._blocks),
                finding.anything_left_out(given[0]),
            )
            yield from self._in_chunks(blocks, sets, first, fits and not spooled, describe)

    def _counted(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            self.gaps += block.after_gap
            yield block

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

    def _advise(self, trouble: Trouble, channels: int) -> None:
        self.findings = trouble.findings(channels, lambda number: str(number + 1))

    def _as_it_is(
        self, blocks: Iterable[Block], sets: list[Settings], why: Findings, complete: bool
    ) -> Iterator[list[Piece]]:
        self.method, self.order, self.settings = NO_METHOD, 0, list(map(shown, sets))
        length = 0
        for part, _ in blocks:
            length, nowhere = length + len(part), np.zeros(len(part), bool)
            self.slips = [0] * part.shape[1]
            yield [Piece(y, np.nan_to_num(y, posinf=0, neginf=0), nowhere, nowhere) for y in part.T]
        partly = Finding("partly_read", {"samples": length}, certain=True)
        self.findings = why if complete or self._to_the_end else (partly, *why)

    def _whole(self, blocks: list[Block]) -> Iterator[list[Piece]]:
        records = Records(_record(blocks).T, self._given, -1, self._workers, self._scaled)
        blocks.clear()
        self._advise(records.trouble(), len(records.rows))
        self.caution, result = records.caution(), records.result()
        self.method, self.order, self.slips = (
            result.method,
            result.order,
            np.ravel(result.slips).tolist(),
        )
        self.settings, self.measured = records.settings, result.measured
        arrays = records.rows, result.samples, result.locked, result.repaired
        yield from _cut(list(map(Piece, *arrays)))

    def _in_chunks(
        self,
        blocks: Iterator[Block],
        sets: list[Settings],
        first: np.ndarray,
        fits: bool,
        describe: bool,
    ) -> Iterator[list[Piece]]:
        designs, count = [design_for(own, np.iscomplexobj(first)) for own in sets], first.shape[1]
        self.method, self.order = designs[0].method, designs[0].order
        self.caution = next((design.caution for design in designs if design.caution), ())
        sets = [design.settings for design in designs]
        self.settings = list(map(shown, sets))
        delay = max(min(_DELAY, _DELAY_IN_ALL // count), *(d.settling_delay for d in designs))
        ledger = _Ledger(count)

        def channel(number: int) -> _Channel:
            return _Channel(first.dtype, of_channel(sets, number), delay, self._exact)

        excerpts = {n: finding.Excerpts() for n in finding.sampled_channels(count) if describe}
        peak = 0.0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RecoveryWarning)  # `caution` has it
            if fits:
                stream = self._in_turn(channel, list(_joined(blocks)), ledger)
            else:
                stream = self._abreast([channel(n) for n in range(count)], blocks, ledger)
        for pieces in stream:
            for n, kept in excerpts.items():
                folded = centred(pieces[n].folded, of_channel(sets, n))
                kept.add(folded, pieces[n].samples, pieces[n].locked)
            if describe:
                peak = max(peak, *(finding.peak_of(p.samples, p.locked) for p in pieces))
            yield pieces

        added, self.measured = finding.describe(sets, excerpts, peak)
        self.settings, self.slips = [shown(own | added) for own in sets], ledger.slips
        self._advise(ledger.trouble(), count)

    def _abreast(
        self, channels: list[_Channel], blocks: Iterator[Block], ledger: _Ledger
    ) -> Iterator[list[Piece]]:
        for samples, after_gap in _joined(blocks):
            jobs = [(c, y, after_gap) for c, y in zip(channels, samples.T, strict=True)]
            yield in_threads(lambda job: _Channel.process(*job), jobs, self._workers)
        yield in_threads(_Channel.finish, channels, self._workers)
        for number, channel in enumerate(channels):
            ledger.close(number, channel.unfolder)

    def _in_turn(
        self, make: Callable[[int], _Channel], blocks: list[Block], ledger: _Ledger
    ) -> Iterator[list[Piece]]:
        """A stream takes more memory than a short channel, so only a few exist at a time."""

        def whole(number: int) -> Piece:
            channel = make(number)
            pieces = [channel.process(part[:, number], after_gap) for part, after_gap in blocks]
            pieces.append(channel.finish())
            ledger.close(number, channel.unfolder)
            return Piece(*map(np.concatenate, zip(*pieces, strict=True)))

        return _cut(in_threads(whole, range(len(ledger.slips)), self._workers))


def _cut(channels: list[Piece]) -> Iterator[list[Piece]]:
    for start in range(0, len(channels[0].samples), BLOCK_VALUES):
        yield [Piece(*(row[start : start + BLOCK_VALUES] for row in piece)) for piece in channels]


def _record(blocks: list[Block]) -> np.ndarray:
    return np.concatenate([block.samples for block in blocks])
