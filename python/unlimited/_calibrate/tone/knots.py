# SPDX-License-Identifier: GPL-3.0-or-later
"""Make the signal's spline as stiff as the record allows.

What a spline takes up is lost to the rest of the fit, and most of all to the AC coupling. So it
starts with just enough knots for a sine. It gains more everywhere for harmonics or hum, and
locally for a gap that was too small to be cut out.
"""

from copy import deepcopy

import numpy as np
from scipy.special import chdtri

from .chain import Chain

# Such a spline follows a sine to 1e-6 of its peak, and takes up little of its third harmonic.
_DEGREE, _KNOTS_A_PERIOD = 9, 5
# How often noise may ask for more knots: in the whole record, and in each place.
_FALSE_ALARMS, _LOCAL_FALSE_ALARMS = 0.02, 1e-4
_CLOSER, _MOST_ROUNDS = 1.4, 12
# More knots must lower chi-square by this much each; noise gives 1. It is low, because a harmonic
# that is missed harms the AC coupling more than knots that are not needed.
_WORTH = 1.7


def _scores(chain: Chain, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Split each span between knots into parts: the chi-square of each, and each sample's part."""
    part = np.cumsum(parts / chain.knot_gaps).astype(int)
    sums = np.bincount(part, chain.weights * chain.residual)
    counts = np.bincount(part, chain.weights)
    return sums**2 / (counts + 1e-9) / (chain.colour * chain.noise**2), part


def _finer(chain: Chain) -> np.ndarray | float:
    """The factor by which the residual asks for closer knots: for each sample, or for all."""
    scores, part = _scores(chain, 4)
    # The spline itself takes up one part in four.
    local = np.convolve(scores, np.ones(9))[4:-4] > chdtri(7, _LOCAL_FALSE_ALARMS)
    if 0 < local.mean() < 0.4:
        return np.where(local[part], 2.0, 1.0)
    for parts in (3, 16):
        scores = _scores(chain, parts)[0]
        freedom = max(np.count_nonzero(scores) - len(chain.unknowns["signal"]), len(scores) / 2)
        if scores.sum() > chdtri(freedom, _FALSE_ALARMS):
            return _CLOSER
    return 1.0


def stiffen(chain: Chain, frequency: float) -> None:
    chain.measure_colour()
    finest = max(0.6 * chain.spacing, 16)
    gaps = np.full(len(chain.y), max(finest, 1 / (_KNOTS_A_PERIOD * frequency)))
    best, least_cost = gaps, np.inf
    for _ in range(_MOST_ROUNDS):
        chain.set_knots(gaps, _DEGREE)
        chain.step(linear=True)
        # Folds that were timed under other knots leave errors which favour those knots.
        trial = deepcopy(chain) if chain.shape and chain.coupled else chain
        if trial is not chain:
            trial.step()
        squares = trial.weights @ trial.residual**2 / (chain.colour * chain.noise**2)
        factor = _finer(trial)
        if (cost := squares + _WORTH * len(chain.unknowns["signal"])) < least_cost:
            best, least_cost = gaps, cost
            factor = _CLOSER if np.all(factor == 1) else factor
        gaps = np.maximum(gaps / factor, finest)
        if np.array_equal(gaps, chain.knot_gaps):
            break
    chain.set_knots(best, _DEGREE)
    chain.step(linear=True)
    chain.improve()
