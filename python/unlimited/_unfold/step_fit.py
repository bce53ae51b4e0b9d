# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the fold step from an unfolding with a step that was nearly right.

The true step is the one that leaves nothing of the fold counts in the empty parts of the spectrum.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _native

# Short segments blur the harmonics of a periodic input into a floor.
_SHORTEST, _LONGEST, _SEGMENTS_A_RUN, _OVERLAP = 16, 256, 4, 4
# What leaks from a spectrum has to stay below the noise of 12 bits.
_RANGE_BELOW_A_STEP = 1e4
# A step is not found if one standard error, or its change from the guess, passes this share of it.
_MOST_ERROR, _MOST_CHANGE = 0.02, 0.09
# Folds have to make the samples e to this power times likelier: five standard errors.
_LEAST_GAIN = 12.5
_ROUNDS = 30
# Errors that point outwards tip samples over the edge, so a smaller step always looks better: by a
# nat a sample and share in theory, and by up to 3.4 on real recordings.
SHRINKING = 4


class StepFit(NamedTuple):
    step: float
    error: float
    """One standard error."""
    noise_rms: float
    surprise: float
    """The rms prediction error around the folds."""


def _segments(usable: np.ndarray) -> np.ndarray:
    """Rows of indexes, as long as most usable runs allow."""
    runs = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    sizes = np.sort(np.diff(runs).ravel())
    typical = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)] if len(runs) else 0
    length = int(np.clip(typical // _SEGMENTS_A_RUN, _SHORTEST, _LONGEST))
    starts = [k for first, end in runs for k in range(first, end - length + 1, length // _OVERLAP)]
    return np.array(starts, int)[:, None] + np.arange(length)


def _transforms(values: np.ndarray, peak: float) -> np.ndarray:
    """Of each row less its mean, with the power of one rail as their mean square."""
    # A Kaiser window leaks about exp(2 - beta) of a tone's amplitude beyond its main lobe.
    window = np.kaiser(values.shape[1], min(math.log(_RANGE_BELOW_A_STEP * peak) + 2, 24))
    values = values - np.average(values, axis=1, weights=window)[:, None]
    return np.fft.fft(values * window) / math.sqrt(window @ window * (1 + np.iscomplexobj(values)))


def _log_error(transforms: np.ndarray) -> float:
    """The logarithm of the power that the best predictor leaves, by Kolmogorov's formula."""
    return float(np.log(np.mean(np.abs(transforms) ** 2, axis=0) + 1e-18).mean())


def fit_step(
    y: np.ndarray, counts: np.ndarray, usable: np.ndarray, x: np.ndarray
) -> StepFit | None:
    """By reweighted least squares; None unless folds explain the input. All is in guessed steps."""
    rows = _segments(usable)
    # A burst has more noise at its folds than the record has on average.
    folded = np.diff(counts[rows]).any(axis=1)
    if not folded.any():
        return None
    peak = max(np.abs(x[rows]).max(), 1)
    every_x, every_n = _transforms(x[rows], peak), _transforms(counts[rows], peak)
    signal, folds = every_x[folded], every_n[folded]
    own, both, alone = (
        np.mean((a * b.conj()).real, axis=0)
        for a, b in ((signal, signal), (signal, folds), (folds, folds))
    )
    change = 0.0
    for _ in range(_ROUNDS):
        power = np.maximum(own + 2 * change * both + change**2 * alone, 1e-14 * own + 1e-18)
        evidence = np.mean(alone / power)
        change = float(-np.mean(both / power) / evidence)
    values = signal.size / _OVERLAP * (1 + np.iscomplexobj(y))
    error, with_folds = 1 / math.sqrt(evidence * values), np.log(power).mean()
    gain = (_log_error(signal - folds) - with_folds) / 2 * values
    # False folds can smooth short runs, but leave them rougher than the whole input is.
    as_it_is = _log_error(_transforms(y[_segments(np.isfinite(y))], 1))
    rougher = _log_error(every_x + change * every_n) > as_it_is + math.log(2)
    if gain < _LEAST_GAIN or rougher or error > _MOST_ERROR or abs(change) > _MOST_CHANGE:
        return None
    return StepFit(1 + change, error, math.sqrt(np.quantile(power, 0.25)), math.exp(with_folds / 2))


def coding_costs(x: np.ndarray, rivals: np.ndarray, level: float) -> np.ndarray:
    """The nats that it takes to code each rival, in a unit that suits the real signal `x`."""
    errors = [
        np.median(np.abs(np.diff(x, order))) / math.comb(2 * order, order) ** 0.5
        for order in range(2, 7)
    ]
    steps = (np.diff(rivals) - np.median(np.diff(x))) / (10 * max(min(errors), level / 4))
    # The model works in single precision, and squares its squares.
    return np.nan_to_num(
        _native.coding_costs(np.clip(steps, -1e5, 1e5).astype(np.float32)), nan=np.inf
    )
