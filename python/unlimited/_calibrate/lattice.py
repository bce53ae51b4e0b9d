# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the fold step roughly, without unfolding.

Folded samples are y = x - step * n. A filter with integer taps that all but cancels x leaves whole
multiples of the step, so the histogram of its output is a comb. Differences are such filters for
a low band; the other cyclotomic factors serve wider bands, and bands away from 0 Hz.
"""

from functools import cache, reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

# Zeros at 0, 1/6, 1/4, 1/3 and 1/2 of the sample rate.
_FACTORS = [(1, -1), (1, -1, 1), (1, 0, 1), (1, 1, 1), (1, 1)]
_MOST_NOISE_GAIN = 120
_BINS_A_SPAN = 64
_BINS = 1 << 15

# The samples' span exceeds the step by hysteresis and noise, or falls short by a quantizer level.
_LEAST_STEP, _MOST_STEP = 0.6, 1.3


class Comb(NamedTuple):
    """`contrast` is 1 if `taps` leave exact multiples of `step`, and 0 if they leave noise."""

    contrast: float
    step: float
    taps: np.ndarray


@cache
def _filters() -> list[np.ndarray]:
    """Powers of two neighbouring factors, times a difference that removes the centre."""
    found = set()
    for (low, high), (m, n) in product(pairwise(_FACTORS), product(range(9), repeat=2)):
        taps = reduce(np.convolve, [low] * m + [high] * n, np.array(_FACTORS[0], float))
        if np.linalg.norm(taps) <= _MOST_NOISE_GAIN and len(taps) <= 14:
            found.add(tuple(taps))
    return [np.array(taps) for taps in sorted(found, key=lambda taps: (np.linalg.norm(taps), taps))]


def _contrasts(values: np.ndarray) -> np.ndarray:
    """The mean of cos(2π value / step), for steps of _BINS / _BINS_A_SPAN / k."""
    bins = np.rint(values * _BINS_A_SPAN).astype(np.int64) % _BINS
    return np.fft.rfft(np.bincount(bins, minlength=_BINS)).real / len(values)


def find_combs(y: np.ndarray) -> list[Comb]:
    """Return up to three combs that stand out. `y` spans about 1, and may hold NaN."""
    per_span = _BINS / _BINS_A_SPAN
    tried = np.arange(round(per_span / _MOST_STEP), round(per_span / _LEAST_STEP))
    combs = []
    for taps in _filters():
        output = np.convolve(y, taps, "valid")
        output = output[np.isfinite(output)]
        # Only the outputs away from zero tell the step; when folds are rare the rest drown them.
        jumps = output[np.abs(output) > _LEAST_STEP / 2]
        if len(jumps) < 2:
            continue
        of_jumps = _contrasts(jumps)[tried]
        best = np.argmax(of_jumps)
        contrast = min(of_jumps[best], _contrasts(output)[tried[best]])
        # Noise alone gives 0.7 / sqrt(count) rms.
        if contrast > 4 / np.sqrt(len(output)):
            combs.append(Comb(contrast, per_span / tried[best], taps))
    # Going up in noise gain, keep each that is clearly sharper than those before.
    kept: list[Comb] = []
    for comb in combs:
        if not kept or comb.contrast > 1.15 * kept[-1].contrast:
            kept.append(comb)
    return kept[-3:]
