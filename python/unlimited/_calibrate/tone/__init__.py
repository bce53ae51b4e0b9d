# SPDX-License-Identifier: GPL-3.0-or-later
"""Learn a whole signal chain from a slow tone: a fold's shape, AC coupling and the levels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..rail import LEAST_LEVELS
from ..result import Calibration
from .folds import LEAST_FOLDS, MOST_FITTED, Folds, PoorTone, find_folds

if TYPE_CHECKING:
    from .stages import Findings

_LEAST_SAMPLES = 400
# These bound the time taken. Beyond them the result gains nothing that the unfolder would notice.
_MOST_SEARCHED, _MOST_FOLDS = 2_000_000, 1000
# Samples between folds, for instant ones and for each sample of their rise.
_LEAST_SPACING, _LEAST_SPACING_A_RISE = 16, 8


class NoSlowFolds(PoorTone):
    """Nothing in the record looks like the folds of a slow signal."""


def _without_wild_values(rail: np.ndarray) -> np.ndarray:
    finite = np.isfinite(rail)
    if finite.sum() >= _LEAST_SAMPLES and len(np.unique(rail[finite])) >= LEAST_LEVELS:
        low, high = np.quantile(rail[finite], [0.02, 0.98], method="nearest").tolist()
        if 0 < (span := high - low) < 1e100:
            return np.where((rail > low - span) & (rail < high + span), rail, np.nan).astype(float)
    raise NoSlowFolds


def _slow_folds(rail: np.ndarray) -> Folds:
    if (folds := find_folds(rail)) is None or folds.spacing < _LEAST_SPACING / 2:
        raise NoSlowFolds
    if folds.spacing < max(_LEAST_SPACING, _LEAST_SPACING_A_RISE * folds.rise):
        factor = max(80, 20 * folds.rise) / folds.spacing
        raise PoorTone(
            f"its folds come only {folds.spacing:.0f} samples apart; record a tone that is "
            f"{factor:.0f} times slower"
        )
    return folds


def _excerpt(found: list[Folds]) -> slice:
    """The part of the record with the most folds that is short enough to fit."""
    times, margin = found[0].times, int(found[0].spacing)
    counts = np.searchsorted(times, times + MOST_FITTED) - np.arange(len(times))
    counts = np.minimum(counts, _MOST_FOLDS // len(found))
    first = int(np.argmax(counts))
    if counts[first] < LEAST_FOLDS:
        raise PoorTone("its folds are too far apart; record a faster tone, or a larger one")
    return slice(max(int(times[first]) - margin, 0), int(times[first + counts[first] - 1]) + margin)


def calibrate_tone(samples: np.ndarray) -> tuple[Calibration, Findings]:
    """Return the calibration and the fit behind it, or raise PoorTone."""
    samples = samples[:_MOST_SEARCHED]
    parts = [samples.real, samples.imag] if np.iscomplexobj(samples) else [samples]
    rails = np.array([_without_wild_values(part) for part in parts])
    found = [_slow_folds(rail) for rail in rails]
    excerpt = _excerpt(found)
    rails = rails[:, excerpt]
    length = rails.shape[1]

    times, sizes = [], []
    for number, folds in enumerate(found):
        inside = (folds.times > excerpt.start) & (folds.times < excerpt.start + length - 1)
        if inside.sum() < LEAST_FOLDS:
            raise PoorTone("its rails do not fold at the same time; feed the tone to both")
        times.append(folds.times[inside] - excerpt.start + number * length)
        sizes.append(folds.sizes[inside])
    unit = float(np.median(np.abs(np.concatenate(sizes))))
    broken = np.array([folds.broken[excerpt] for folds in found])
    broken[:, [0, -1]] = True
    joined = Folds(
        np.concatenate(times),
        np.concatenate(sizes) / unit,
        max(folds.rise for folds in found),
        np.concatenate([folds.spikes[excerpt] for folds in found]),
        np.concatenate([folds.suspect[excerpt] for folds in found]),
        broken.ravel(),
    )
    offsets = np.nanmean(rails, axis=1)

    # These import much of SciPy, which takes longer than most records take to be declined.
    from .stages import fit_chain
    from .summary import summarize

    findings = fit_chain(np.nan_to_num((rails - offsets[:, None]) / unit).ravel(), joined, length)
    return summarize(findings, offsets, unit), findings
