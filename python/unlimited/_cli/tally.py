# SPDX-License-Identifier: GPL-3.0-or-later
"""Running totals of an unfolding, in bounded memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _native
from .._files.scaling import split_iq
from .._measure import runs_of

_MOST_SPANS = 10_000

# A run's constant is firm if its mean lies so many standard errors inside the threshold. The mean
# must stand for the signal's: of nearly the whole record, or of as many samples as settle a stream.
_FIRM_ERRORS, _NEARLY_WHOLE, _SETTLING_SAMPLES = 3, 0.99, 1 << 15


def peak_of(samples: np.ndarray) -> float:
    """The largest finite size on any rail."""
    sizes = np.abs(split_iq(samples))
    peak = sizes.max(initial=0)
    return float(peak if np.isfinite(peak) else sizes[np.isfinite(sizes)].max(initial=0))


class _Run:
    """Unbroken lock, and how well it tells the mean."""

    def __init__(self, known: bool) -> None:
        self.length, self._known = 0, known
        self._means: list[Any] = []
        self._low, self._high = np.inf, -np.inf

    def add(self, steps: np.ndarray) -> None:
        rails = [steps.real, steps.imag] if np.iscomplexobj(steps) else [steps]
        self._means = self._means or [_native.GrowingMean() for _ in rails]
        for mean, rail in zip(self._means, rails, strict=True):
            mean.add(np.ascontiguousarray(rail))
            self._low, self._high = min(self._low, rail.min()), max(self._high, rail.max())
        self.length += len(steps)

    def firm(self, least: float) -> bool:
        if self._known or self.length < least:
            return self._known
        levels = (mean.level(self._high - self._low) for mean in self._means)
        return all(abs(level) + _FIRM_ERRORS * error < 0.5 for level, error in levels)


class Tally:
    """One channel's counts, and its unlocked spans as rows of (start, stop).

    Past `_MOST_SPANS`, the closest spans are joined, so they always cover every unlocked sample.
    """

    def __init__(self, threshold: float = 1.0, from_rest: bool = False) -> None:
        self._step, self._from_rest = 2 * threshold, from_rest
        self._run: _Run | None = None
        self._longest = _Run(False)
        self.length = self.locked = self.repaired = self.runs = self._firm_runs = 0
        self.peak = 0.0
        self.spans: np.ndarray = np.empty((0, 2), np.int64)

    def add(self, samples: np.ndarray, locked: np.ndarray, repaired: np.ndarray) -> None:
        self._follow_runs(samples, locked | repaired)
        count = int(np.count_nonzero(locked))
        if count < len(locked):
            self._add_spans(self.length + runs_of(~locked))
            samples = samples[locked]
        self.length += len(locked)
        self.locked += count
        self.repaired += int(np.count_nonzero(repaired))
        self.peak = max(self.peak, peak_of(samples))

    def firm_runs(self) -> int:
        """Call it at the end."""
        self._end_run()
        run = self._longest
        whole = not run.firm(_SETTLING_SAMPLES) and run.firm(_NEARLY_WHOLE * self.length)
        return self._firm_runs + whole

    def _follow_runs(self, samples: np.ndarray, usable: np.ndarray) -> None:
        for start, stop in runs_of(usable):
            if start or not self._run:
                self._end_run()
                self._run = _Run(self._from_rest and self.length + start == 0)
                self.runs += 1
            self._run.add(samples[start:stop].astype(np.result_type(samples, float)) / self._step)
        if len(usable) and not usable[-1]:
            self._end_run()

    def _end_run(self) -> None:
        if run := self._run:
            self._firm_runs += run.firm(_SETTLING_SAMPLES)
            self._run, self._longest = None, max(self._longest, run, key=lambda run: run.length)

    def _add_spans(self, new: np.ndarray) -> None:
        spans = np.concatenate([self.spans, new])
        between = spans[1:, 0] - spans[:-1, 1]
        apart = between > 0
        if apart.sum() >= _MOST_SPANS:
            apart[np.argsort(between, kind="stable")[: 1 - _MOST_SPANS]] = False
        self.spans = np.column_stack([spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]])
