# SPDX-License-Identifier: GPL-3.0-or-later
"""Number the levels: the tone's middle is at fold count 0, in every segment of the record."""

from typing import NamedTuple

import numpy as np

from .chain import Chain
from .folds import PoorTone

# A sine must explain all but this share of the signal's rms, over a period or two.
_MOST_DISTORTION = 0.15
# A segment is numbered if it is this long, in periods, and its middle is within this many steps of
# a whole number from the other segments' middles.
_LEAST_PERIODS, _MOST_MISFIT = 0.25, 0.3
_NOT_A_TONE = "the signal is not a steady tone; record a sine of constant frequency and amplitude"
_TOO_SHORT = "it holds less than a period of a steady tone; record ten or more"


class Tone(NamedTuple):
    """`counts` has each interval's fold count, or NaN if that is unclear."""

    frequency: float
    counts: np.ndarray


def _frequency(chain: Chain) -> float:
    """In cycles a sample. A tone has x[k - lag] + x[k + lag] = 2 cos(2π f lag) x[k] + constant."""
    lag, products, squares = int(chain.spacing / 2), 0.0, 1e-300
    for start, end in chain.segments:
        if len(x := chain.signal[start:end]) > 4 * lag:
            middle = x[lag:-lag] - x[lag:-lag].mean()
            products += middle @ (x[: -2 * lag] + x[2 * lag :]) / 2
            squares += middle @ middle
    if not 0 < products / squares < 1:
        raise PoorTone(_NOT_A_TONE)
    return float(np.arccos(products / squares) / (2 * np.pi * lag))


def _piece(chain: Chain, index: np.ndarray, frequency: float) -> tuple[float, ...]:
    """Fit a sine to these samples: the count at its middle, its peak in steps, the share left."""
    phase, x = 2 * np.pi * frequency * index, chain.signal[index]
    basis = np.c_[np.ones(len(x)), np.cos(phase), np.sin(phase)]
    weights = np.linalg.lstsq(basis, x, rcond=None)[0]
    folds = slice(*np.searchsorted(chain.starts, index[[0, -1]]))
    if folds.start == folds.stop:
        return np.nan, np.nan, 1.0
    step = np.abs(chain.sizes[folds]).mean()
    heights = (chain.signal[chain.starts[folds]] - weights[0]) / step
    between = chain.counts[chain.before[folds]] + chain.signs[folds] / 2
    left = np.std(x - basis @ weights) / np.std(x)
    return np.mean(between - heights), np.hypot(*weights[1:]) / step, left


def number_levels(chain: Chain) -> Tone:
    if abs(chain.signs.mean()) > 0.5:
        raise PoorTone(_TOO_SHORT)
    frequency = _frequency(chain)
    periods = np.diff(chain.segments)[:, 0] * frequency
    rails = chain.segments[:, 0] // chain.rail_length
    middles, peaks, distortions = np.full((3, len(periods)), np.nan)
    for number in np.flatnonzero(periods >= _LEAST_PERIODS):
        # Short pieces, so that the frequency may drift.
        pieces = np.array_split(np.arange(*chain.segments[number]), max(1, int(periods[number])))
        fits = [_piece(chain, piece, frequency) for piece in pieces]
        middles[number], peaks[number], distortions[number] = np.median(fits, axis=0)

    zeros = np.full(len(periods), np.nan)
    for rail in range(chain.rails):
        if periods[rails == rail].sum() < 1:
            raise PoorTone(_TOO_SHORT)
        good = (rails == rail) & (distortions < _MOST_DISTORTION) & np.isfinite(middles)
        # Less than a period fits a sine of another peak and middle almost as well.
        peak = np.average(peaks[good], weights=periods[good] ** 4) if good.any() else np.nan
        good &= (periods >= 1) | (np.abs(peaks - peak) < 2 * _MOST_MISFIT)
        # The tone's own offset is common to all segments.
        offset = np.angle(periods[good] @ np.exp(2j * np.pi * middles[good])) / (2 * np.pi)
        good &= np.abs((middles - offset + 0.5) % 1 - 0.5) < _MOST_MISFIT
        if periods[good].sum() < 0.5 * periods[rails == rail].sum():
            raise PoorTone(_NOT_A_TONE)
        zeros[good] = np.rint(middles[good] - offset)
    segments = np.searchsorted(chain.segments[1:, 0], chain.interval_starts, "right")
    counts = chain.counts - zeros[segments]
    for rail in range(chain.rails):
        crossed = (counts[chain.before] + chain.signs / 2)[chain.rail == rail]
        if np.any(np.diff(np.unique(crossed[np.isfinite(crossed)])) > 1):
            raise PoorTone(_TOO_SHORT)
    return Tone(frequency, counts)
