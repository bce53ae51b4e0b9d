# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrate one rail: choose what to fit, and which fit to believe."""

import numpy as np

from .fit import Fit, refine
from .lattice import Comb, find_combs

_LEAST_SAMPLES = 200
LEAST_LEVELS = 6
MOST_UNCERTAINTY = 0.015
_PIECE, _MOST_PIECES = 4096, 16


class CannotTell(Exception):
    """The record does not tell the fold step, for the reason given."""


def _excerpt(y: np.ndarray, span: float) -> np.ndarray:
    """Of a long record, pieces with jumps in them from all over it, with NaN in between."""
    if len(y) <= _PIECE * _MOST_PIECES:
        return y
    pieces = [y[first : first + _PIECE] for first in range(0, len(y), _PIECE)]
    lively = [piece for piece in pieces if np.any(np.abs(np.diff(piece)) > span / 2)] or pieces
    chosen = np.unique(np.linspace(0, len(lively) - 1, _MOST_PIECES).astype(int))
    return np.concatenate([np.r_[lively[k], np.nan] for k in chosen])


def _ranges(values: np.ndarray) -> list[tuple[float, float]]:
    """Guesses at the converter's range. Extreme values may be corrupt, or the only folds."""
    found: list[tuple[float, float]] = []
    tails = [0.005, 0.05, 0.0005, 0]
    bounds = np.quantile(values, [tails, 1 - np.array(tails)], method="nearest").astype(float)
    for low, high in bounds.T:
        span = high - low
        if 0 < span < np.inf and all(abs(span - (b - a)) > 0.2 * (b - a) for a, b in found):
            found.append((low, high))
    return found


def _interleaved(y: np.ndarray, factor: int) -> np.ndarray:
    """Every phase of a decimation, one after the other with NaN in between."""
    return np.concatenate([np.r_[y[phase::factor], np.nan] for phase in range(factor)])


def quantizer_level(y: np.ndarray) -> float:
    """The distance between the quantizer's levels, or 0 if the samples are on no grid."""
    values, counts = np.unique(y[np.isfinite(y)], return_counts=True)
    gaps = np.diff(values[counts > 1])
    if len(gaps) == 0 or (level := float(np.quantile(gaps, 0.25, method="lower"))) < 1e-9:
        return 0.0
    return level if np.mean(np.abs(gaps / level - np.rint(gaps / level)) < 0.1) > 0.8 else 0.0


def _fits(y: np.ndarray, combs: list[Comb], level: float) -> list[Fit]:
    """Long predictors are the more precise; short ones get by between frequent outliers."""
    for orders in (24, 6), (2,):
        if fits := [fit for comb in combs for n in orders if (fit := refine(y, comb, n, level))]:
            return fits
    return []


def _all_fits(y: np.ndarray) -> tuple[list[Fit], list[Fit]]:
    """Return the fits that agree with the likeliest: at the full rate, and decimated."""
    level = quantizer_level(y)
    full_rate = _fits(y, find_combs(y), level)
    if not full_rate:
        return [], []
    step = min(full_rate, key=lambda fit: fit.error_rms).step

    def agreeing(fits: list[Fit]) -> list[Fit]:
        return [fit for fit in fits if abs(fit.step - step) <= level + 0.08 * step]

    # A slow signal tells more when it is decimated: its quantization errors become independent.
    differences = [Comb(1, step, np.poly(np.ones(order))) for order in (1, 2)]
    decimated: list[Fit] = []
    factor = 3
    while len(y) > 60 * factor and min(fit.uncertainty for fit in full_rate + decimated) > 5e-4:
        if not (fits := agreeing(_fits(_interleaved(y, factor), differences, level))):
            break
        decimated += fits
        factor *= 3
    return agreeing(full_rate), decimated


def _choose(full_rate: list[Fit], decimated: list[Fit]) -> Fit:
    # The unfolder works at the full rate, so a decimated fit has to be clearly better.
    fits = full_rate + decimated
    best = min(fits, key=lambda fit: fit.uncertainty * (2 if fit in decimated else 1))
    if best.uncertainty > MOST_UNCERTAINTY * best.step:
        raise CannotTell("its folds are too few or too noisy; record more, or a larger signal")
    # A converter that is not linear has no single step, and equally good fits then differ.
    rivals = [fit.step - best.step for fit in fits if fit.uncertainty <= 2 * best.uncertainty]
    return best._replace(
        uncertainty=max(best.uncertainty, float(np.sqrt(np.mean(np.square(rivals))))),
        noise_rms=min(fit.noise_rms for fit in fits),
    )


def calibrate_rail(y: np.ndarray) -> Fit:
    """Return the best fit to the real record `y`, or raise CannotTell."""
    finite = np.isfinite(y)
    if (count := finite.sum()) < _LEAST_SAMPLES:
        raise CannotTell(f"it is too short, with {count} finite samples of {_LEAST_SAMPLES} needed")
    if (count := len(np.unique(y[finite]))) < LEAST_LEVELS:
        raise CannotTell(f"it has too few distinct values, {count} of {LEAST_LEVELS} needed")
    y = np.where(finite, y, np.nan)
    for low, high in _ranges(y[finite]):
        span, middle = high - low, (high + low) / 2
        with np.errstate(over="ignore"):
            scaled = (_excerpt(y, span).astype(float) - middle) / span
        scaled[np.abs(scaled) > 0.9] = np.nan
        full_rate, decimated = _all_fits(scaled)
        if full_rate:
            fit = Fit(*(span * value for value in _choose(full_rate, decimated)))
            return fit._replace(centre=fit.centre + middle)
    raise CannotTell(
        "no folds stand out. The signal folds too rarely, or is too fast or too noisy; "
        "record a slow tone with a peak of several thresholds"
    )
