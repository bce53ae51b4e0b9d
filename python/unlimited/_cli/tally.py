# SPDX-License-Identifier: GPL-3.0-or-later
"""Running totals of an unfolding, in bounded memory."""

from __future__ import annotations

import numpy as np

from .._files.scaling import split_iq

_MOST_SPANS = 10_000


def peak_of(samples: np.ndarray) -> float:
    """The largest finite size on any rail."""
    sizes = np.abs(split_iq(samples))
    peak = sizes.max(initial=0)
    return float(peak if np.isfinite(peak) else sizes[np.isfinite(sizes)].max(initial=0))


class Tally:
    """One channel's counts, and its unlocked spans as rows of (start, stop).

    Past `_MOST_SPANS`, the closest spans are joined, so they always cover every unlocked sample.
    """

    def __init__(self) -> None:
        self.length = self.locked = self.repaired = 0
        self.peak = 0.0
        self.spans: np.ndarray = np.empty((0, 2), np.int64)

    def add(self, samples: np.ndarray, locked: np.ndarray, repaired: np.ndarray) -> None:
        count = int(np.count_nonzero(locked))
        if count < len(locked):
            edges = np.flatnonzero(np.diff(locked, prepend=True, append=True))
            self._add_spans(self.length + edges.reshape(-1, 2))
            samples = samples[locked]
        self.length += len(locked)
        self.locked += count
        self.repaired += int(np.count_nonzero(repaired))
        self.peak = max(self.peak, peak_of(samples))

    def _add_spans(self, new: np.ndarray) -> None:
        spans = np.concatenate([self.spans, new])
        between = spans[1:, 0] - spans[:-1, 1]
        apart = between > 0
        if apart.sum() >= _MOST_SPANS:
            apart[np.argsort(between, kind="stable")[: 1 - _MOST_SPANS]] = False
        self.spans = np.column_stack([spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]])
