# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a record's folds and gaps lie. The rails of an I/Q record follow one another."""

import numpy as np

from .folds import LEAST_FOLDS, Folds, PoorTone, runs

# The unfolder takes shapes of up to 256 samples.
_MOST_REACH = 127


class Layout:
    """`blank` samples are left out, and the runs between them are the continuous `segments`.

    An interval runs from a fold or a segment's start to the next, and has one level.

    For each fold: `starts` is the first sample after it, `before` the interval that it ends, and
    `signs`, `segment` and `rail` are its own. For each interval: `interval_starts`, and `counts`,
    which are right up to a constant in each segment. For each sample: its `interval`, and its
    `offsets` from the nearest fold's start.
    """

    def __init__(self, folds: Folds, rail_length: int) -> None:
        self.rise, self.spacing = folds.rise, folds.spacing
        self.starts, self.signs = np.ceil(folds.times).astype(int), np.sign(folds.sizes)
        self.blank = np.zeros(len(folds.broken), bool)
        self.rails, self.rail_length = len(self.blank) // rail_length, rail_length

    @property
    def reach(self) -> int:
        """How far to either side of a fold its shape may extend."""
        return int(min(0.45 * self.spacing, np.clip(12 * self.rise, 64, _MOST_REACH)))

    def leave_out(self, spans: np.ndarray) -> np.ndarray:
        """Leave out these spans and the folds beside them, and return which folds are kept."""
        margin = 2 * self.rise + 1
        for start, end in spans:
            self.blank[max(start - margin, 0) : end + margin] = True
        self.blank[[0, -1]] = True
        starts = self.starts
        near = np.clip(starts[:, None] + np.arange(-margin, margin), 0, len(self.blank) - 1)
        while np.any(lost := self.blank[near].any(axis=1) & ~self.blank[near].all(axis=1)):
            self.blank[near[lost]] = True
        for start, end in runs(~self.blank):
            self.blank[start:end] = np.ptp(np.searchsorted(starts, [start, end])) < 2
        kept = ~self.blank[near[:, margin]]
        self.starts, self.signs = starts[kept], self.signs[kept]
        self.segments = runs(~self.blank)
        if len(self.starts) < LEAST_FOLDS:
            raise PoorTone(
                "too few folds lie clear of gaps and faults; record a longer, clean tone"
            )
        self._index()
        return kept

    def summed(self, changes: np.ndarray) -> np.ndarray:
        """For each interval, the sum of the `changes` of all folds before it."""
        return np.cumsum(np.bincount(self.before + 1, changes))

    def _index(self) -> None:
        index, folds = np.arange(len(self.blank)), np.arange(len(self.starts))
        borders = self.segments[1:, 0]
        self.segment = np.searchsorted(borders, self.starts, "right")
        self.before = folds + self.segment
        self.rail = self.starts // self.rail_length
        self.counts = self.summed(self.signs).astype(int)
        self.interval_starts = np.sort(np.r_[self.segments[:, 0], self.starts])
        self.interval = np.searchsorted(self.interval_starts[1:], index, "right")
        nearest = np.searchsorted((self.starts[1:] + self.starts[:-1]) / 2, index)
        self.offsets = index - self.starts[nearest]
        far = self.reach + int(self.spacing / 3)
        self._bins = np.clip(self.offsets, -far, far) + far

    def scale(self, values: np.ndarray) -> np.ndarray:
        """For each sample, the usual size of `values` at its distance from a fold."""
        sizes, bins = np.abs(values[~self.blank]), self._bins[~self.blank]
        order = np.argsort(bins + sizes / (1.001 * sizes.max() + 1e-300))
        counts = np.bincount(bins, minlength=self._bins.max() + 1)
        # Four fifths of Gaussian values lie within 1.28 standard deviations.
        ranks = np.minimum(np.cumsum(counts) - counts + counts * 4 // 5, len(order) - 1)
        return sizes[order[ranks]][self._bins] / 1.28
