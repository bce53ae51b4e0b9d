# SPDX-License-Identifier: GPL-3.0-or-later
"""The step of a column of times, and its gaps. Both allow for times that were rounded to print."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

MOST = 0.9  # the share of a column's steps that must agree
# A step this close to the usual one, as a share of it, has lost no sample and repeats none.
_TOLERANCE = 0.45
# Beyond this share of a step, timing alone moves a tone at a tenth of the rate by over 1%.
_JITTER = 0.02
_FEW = 8  # fewer values than this may all end in a zero by chance
_DOUBLE_DIGITS = 15
_RATE_DIGITS = 9


class Step(NamedTuple):
    size: float
    may_be_gaps: bool = False  # samples lost at regular intervals would give the same times


def rate_of(interval: float) -> float | None:
    rate = _rounded(1 / interval, _RATE_DIGITS) if interval > 0 else 0
    return rate if 0 < rate < math.inf else None


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _last_digit(values: np.ndarray) -> float:
    """The largest power of ten that divides all these values, which are above 0."""
    top = math.floor(math.log10(values.max()))
    for exponent in range(top, max(top - _DOUBLE_DIGITS, -300), -1):
        scaled = values / 10.0**exponent
        if np.all(np.abs(scaled - np.rint(scaled)) <= 10.0**-_DOUBLE_DIGITS * scaled):
            return 10.0**exponent
    return 0.0


def _resolution(times: np.ndarray) -> np.ndarray:
    """What each time may have been rounded to. With significant digits, it grows by decades."""
    sizes = np.abs(times.astype(np.float64))
    known = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    digits = np.full(len(times), _last_digit(sizes[known]) if len(known) else 0.0)
    decades = np.floor(np.log10(sizes[known]))
    for decade in np.unique(decades):
        if len(members := known[decades == decade]) >= _FEW:
            digits[members] = _last_digit(sizes[members])
    return np.fmax(digits, np.spacing(np.abs(times))) if times.dtype.kind == "f" else digits


class _Times:
    def __init__(self, times: np.ndarray) -> None:
        self.values = times.astype(np.float64)
        self.resolution = _resolution(times)
        self.steps = np.diff(self.values)
        self.known = np.isfinite(self.steps)
        self.rounding = np.maximum(self.resolution[1:], self.resolution[:-1])

    def regular(self, step: float) -> np.ndarray:
        # Rounding moves a step by less than one last digit. A whole digit is a lost sample.
        return np.abs(self.steps - step) < np.maximum(_TOLERANCE * step, 0.999 * self.rounding)

    def mostly(self, flags: np.ndarray) -> bool:
        return bool(flags[self.known].mean() >= MOST)

    def runs(self, step: float) -> tuple[np.ndarray, np.ndarray]:
        """Where each run of regular steps starts, and the run that each time belongs to."""
        starts = np.r_[True, ~self.regular(step)]
        return np.flatnonzero(starts), np.cumsum(starts) - 1

    def are_rounded_from(self, step: float, runs: tuple[np.ndarray, np.ndarray]) -> bool:
        """Whether every run could have been printed from exact times with this step."""
        starts, run = runs
        ideal = step * (np.arange(len(run)) - starts[run])
        errors = np.nan_to_num(self.values - self.values[starts[run]] - ideal)
        slack = 0.501 * self.resolution
        lowest = np.maximum.reduceat(errors - slack, starts)
        return bool(np.all(lowest <= np.minimum.reduceat(errors + slack, starts)))


def _recur_evenly(flags: np.ndarray) -> bool:
    intervals = np.diff(np.flatnonzero(flags))
    return len(intervals) > 1 and np.mean(np.abs(intervals - np.median(intervals)) <= 1) >= MOST


def _rough_step(times: _Times, printed: float | None) -> Step:
    """The median step, or the mean where rounding makes the steps alternate between two sizes."""
    median = Step(float(np.median(times.steps[times.known])))
    digit = float(times.rounding[times.known].max())
    if not digit or (printed and printed < digit / 2):
        return median
    digits = np.rint(times.steps / digit)
    usual = np.floor(np.median(digits[times.known]))
    other = max(usual + 1, usual - 1, key=lambda size: np.count_nonzero(digits == size))
    both = (digits == usual) | (digits == other)
    if usual < 1 or not times.mostly(both):
        return median
    mean = float(times.steps[both].mean())
    if min(usual, other) > 1:
        return Step(mean)
    return Step(mean, may_be_gaps=True) if _recur_evenly(digits == other) else median


def _roundest(times: _Times, mean: float) -> float:
    """The step or rate with the fewest digits that would print as these times, else the mean."""
    runs = starts, run = times.runs(mean)
    position = np.arange(len(run)) - starts[run]
    centred = position - (np.bincount(run)[run] - 1) / 2
    elapsed = np.nan_to_num(times.values - times.values[starts[run]])
    slope = float(centred @ elapsed / (centred @ centred))
    for digits in range(1, _RATE_DIGITS if 1e-300 < slope < 1e300 else 0):
        for step in (1 / _rounded(1 / slope, digits), _rounded(slope, digits)):
            if times.are_rounded_from(step, runs):
                return step
    return mean


@np.errstate(all="ignore")
def find_step(
    values: np.ndarray, stated: float | None = None, printed: float | None = None
) -> Step | None:
    """The step of these times, or None if they are too coarse or uneven to tell.

    A `stated` step is taken if the times agree with it. `printed` is the worth of their last
    printed digit, where that is known.
    """
    times = _Times(values)
    if not times.known.any():
        return None
    if stated and times.mostly(regular := times.regular(stated)):
        rounding = min(times.rounding[regular].max(), printed or math.inf)
        drift = abs(np.sum(times.steps[regular] - stated))
        if drift <= rounding * (1 + np.count_nonzero(~regular)):
            return Step(stated)
    rough = _rough_step(times, printed)
    if not rough.size > 0 or not times.mostly(regular := times.regular(rough.size)):
        return None
    steps = times.steps[regular]
    mean = float(steps.mean())
    if not 0 < mean < math.inf:
        return None
    exact = np.ptp(steps) <= 10.0**-_RATE_DIGITS * mean
    return rough._replace(size=mean if exact else _roundest(times, mean))


@np.errstate(all="ignore")
def is_coarse(values: np.ndarray) -> bool:
    """Whether the times only stand still or move by their last digit."""
    times = _Times(values)
    return bool(np.all(np.abs(times.steps[times.known]) < 1.5 * times.rounding[times.known]))


@np.errstate(all="ignore")
def find_gaps(values: np.ndarray, step: float) -> tuple[np.ndarray, bool]:
    """Which steps between these times are gaps, and whether the rest are uneven."""
    errors = np.abs(np.diff(values.astype(np.float64)) - step)
    if not np.any(errors > _JITTER * step):
        return np.zeros(len(errors), bool), False
    times = _Times(values)
    gaps = times.known & ~times.regular(step)
    if gaps.sum() > max(1, (1 - MOST) * len(gaps)):
        return np.zeros_like(gaps), True
    short = gaps & (times.steps > 0) & (times.steps < step)
    jitter = times.known & ~gaps & (errors - times.rounding > _JITTER * step)
    return gaps, bool(np.any(short | jitter))
