# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the folds of a slow signal on one rail, knowing neither their size nor their shape."""

from typing import NamedTuple

import numpy as np

LEAST_FOLDS = 12
# Samples of a rail. With the limit on folds, this bounds the time taken.
MOST_FITTED = 200_000
MORE_FOLDS = f"record 400 or more within {MOST_FITTED:,} samples"
_LAGS = (1, 2, 4, 8, 16, 32, 64)
# A fold's size may be off the usual one by this share. Anything else is a gap in the record.
_SIZE_TOLERANCE = 0.35
# More missing samples in a row than this could hide a fold's time.
_MOST_MISSING = 2


class PoorTone(Exception):
    """The record does not tell the chain. The message says why, and what to change."""

    # Whether the folds were seen to last for several samples, which makes their jumps no steps.
    smeared = False


class Folds(NamedTuple):
    """Rough times and sizes. A size is the change of the level that is taken from the signal.

    rise: about how many samples the steep part of a fold takes.
    spikes: the samples that stand out from their neighbours: corrupt, or a fold's overshoot.
    suspect: the samples that are missing, or lie in a burst of jumps.
    broken: the samples across which the signal may not be continuous.
    """

    times: np.ndarray
    sizes: np.ndarray
    rise: int
    spikes: np.ndarray
    suspect: np.ndarray
    broken: np.ndarray

    @property
    def spacing(self) -> float:
        """Samples from fold to fold where the signal is steep."""
        return float(np.quantile(np.diff(self.times), 0.25))


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and the end of each run of true values, a row for each."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def filled(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """`values` with straight lines across the missing ones."""
    index = np.arange(len(values))
    return np.interp(index, index[~missing], values[~missing])


def _jump_height(y: np.ndarray, lag: int) -> float:
    """The usual size of the largest changes within `lag` samples."""
    changes = np.abs(y[lag:] - y[:-lag])
    peaks = np.sort(np.maximum.reduceat(changes, np.arange(0, len(changes), 4 * lag)))
    top = peaks[-LEAST_FOLDS:][0]
    return float(np.median(peaks[peaks >= 0.6 * top]))


def _rise(y: np.ndarray) -> tuple[int, float]:
    """The least lag that spans most of a jump, and the jumps' height at that lag."""
    height = _jump_height(y, 1)
    for lag in _LAGS:
        if height >= 0.8 * (further := _jump_height(y, 2 * lag)):
            break
        height = further
    return lag, height


def _jumps(y: np.ndarray, rise: int, height: float) -> np.ndarray:
    """The last sample before and the first after each jump, with the ringing that follows it."""
    steep = runs(np.abs(y[rise:] - y[:-rise]) > 0.4 * height) + np.array([0, rise - 1])
    apart = steep[1:, 0] - steep[:-1, 1] > rise + 2
    return np.c_[steep[np.r_[True, apart], 0], steep[np.r_[apart, True], 1]]


def find_folds(y: np.ndarray) -> Folds | None:
    """Return the folds, or None unless most jumps of `y` look like folds. `y` may hold NaN."""
    from scipy.ndimage import median_filter

    missing = np.isnan(y)
    whole = filled(y, missing)
    smooth = median_filter(whole, 5, mode="nearest")
    rise, height = _rise(smooth)
    if height == 0:
        return None
    first, last = _jumps(smooth, rise, height).T
    reach = np.arange(rise + 2)
    before = np.median(smooth.take(first[:, None] - reach, mode="clip"), axis=1)
    after = np.median(smooth.take(last[:, None] + reach, mode="clip"), axis=1)
    sizes = before - after
    lasting = np.abs(sizes) > 0.3 * height
    if lasting.sum() < LEAST_FOLDS:
        return None
    is_fold = np.abs(np.abs(sizes) / np.median(np.abs(sizes[lasting])) - 1) < _SIZE_TOLERANCE
    if is_fold.sum() < max(LEAST_FOLDS, 0.7 * lasting.sum()):
        return None
    # From one fold to the next the same way, the signal passes through the range. A square wave,
    # a staircase and a quantizer's steps never do.
    repeats = np.diff(np.sign(sizes[is_fold])) == 0
    passes = (before[is_fold][1:] - after[is_fold][:-1]) / sizes[is_fold][1:] > 0.5
    if np.mean(repeats & passes) < 0.3:
        return None

    spikes, suspect = np.abs(whole - smooth) > 0.3 * height, missing.copy()
    broken = np.zeros(len(y), bool)
    for start, end in runs(missing):
        broken[start:end] = end - start > _MOST_MISSING
    usual_length, times = np.median((last - first)[is_fold]), []
    for j, (start, end) in enumerate(zip(first, last + 1, strict=True)):
        if is_fold[j]:
            # The time of an instant fold with the same area.
            near = slice(max(start - 1, 0), end + 1)
            times.append(
                near.start - 0.5 + np.clip((smooth[near] - after[j]) / sizes[j], 0, 1).sum()
            )
        elif lasting[j]:
            broken[start:end] = True
        if not is_fold[j] or end - start > 2 * usual_length + 2:
            suspect[start:end] = True
    return Folds(np.array(times), sizes[is_fold], rise, spikes, suspect, broken)
