# SPDX-License-Identifier: GPL-3.0-or-later
"""Decide whether folds take time, and if so give the chain their shape."""

from copy import deepcopy

import numpy as np

from .chain import LEAST_NOISE, SIGNIFICANT, TIME_RMS, Chain
from .folds import MORE_FOLDS, PoorTone
from .shape import Shape

# Folds are instant if at most this share has a sample in mid-fold. The tracker bridges those as
# outliers, up to a `transient` of 0.1 in bench/hardware.py.
_MOST_CAUGHT = 0.1
# With fewer folds, the error of their shape exceeds the noise.
_LEAST_FOLDS_FOR_A_SHAPE = 30
# A fold has not settled if it is still off by this share in the last fifth of the time allowed.
UNSETTLED = 0.005


def _errors_beside_folds(chain: Chain, half: int) -> np.ndarray:
    """A row for each fold: the residual of `half` samples on each side, as a share of its size."""
    near = chain.starts[:, None] + np.arange(-half, half)
    return chain.residual.take(near, mode="clip") / chain.sizes[:, None]


def edge_takes_time(chain: Chain) -> bool:
    """Judge by the residual of a fit that has the folds instant."""
    if chain.rise > 1:
        return True
    # Overshoot has the other sign, and a comparator that chatters is off by a whole step.
    inwards = _errors_beside_folds(chain, 6) * np.repeat([-1, 1], 6)
    caught = (inwards > max(0.1, 4 * chain.noise)) & (inwards < 0.6)
    # Corrupt values are as frequent further from the fold.
    return bool(caught[:, [5, 6]].any(axis=1).mean() > _MOST_CAUGHT + 3 * caught[:, [0, -1]].mean())


def last_several_samples(chain: Chain) -> bool:
    """Judge by the residual of a fit that has the folds instant."""
    off = np.abs(_errors_beside_folds(chain, 6)) > max(0.1, 4 * chain.noise)
    return bool(np.median(off.sum(axis=1)) >= 2)


def has_tail(chain: Chain) -> bool:
    """Whether a sharp edge goes on settling. Non-linearity leaves mirror images on both sides."""
    errors = _errors_beside_folds(chain, half := min(chain.reach, 8))
    tails = np.median((errors + errors[:, ::-1])[:, half:], axis=0)
    chance = 1.25 * np.sqrt(2 / len(errors)) * SIGNIFICANT
    floor = max(chain.noise * max(1, chance), chain.quantum, chain.bend_rms(), 10 * LEAST_NOISE)
    return bool(np.abs(tails).max() > floor)


def _refine_shape(chain: Chain) -> None:
    for _ in range(4):
        assert chain.shape
        samples, folds, u = chain.around_folds()
        finer = chain.shape.refined(
            u, chain.residual[samples] / chain.sizes[folds], chain.trust[samples]
        )
        if finer is chain.shape:
            return
        chain.shape = finer
        chain.improve()


def _check_settled(chain: Chain) -> None:
    assert chain.shape
    u = chain.reach * np.linspace(0.8, 1, 50)
    if np.abs([chain.shape(-u), chain.shape(u) - 1]).max() > UNSETTLED + chain.noise:
        if chain.reach < 0.4 * chain.spacing:
            raise PoorTone(f"a fold takes more than {chain.reach} samples; lower the sample rate")
        raise PoorTone(
            f"a fold has not settled when the next comes, {chain.spacing:.0f} samples later; "
            "lower the tone's frequency to a quarter"
        )


def learn_shape(chain: Chain) -> None:
    if len(chain.times) < _LEAST_FOLDS_FOR_A_SHAPE:
        raise PoorTone(
            f"its folds take time, and {len(chain.times)} are too few to tell their shape; "
            + MORE_FOLDS
        )
    chain.shape = Shape.ramp(chain.rise, chain.reach)
    chain.weights = chain.trust
    chain.improve(3)
    _check_settled(chain)
    _refine_shape(chain)


def timed_by_tone(chain: Chain) -> Chain:
    """The better of this fit and one that starts from the times when the tone crosses its levels.

    Where a circuit rings above half the sample rate, a fold's area does not tell its time.
    """
    if chain.noise_rms(chain.steep) < 1.5 * max(chain.noise, 10 * LEAST_NOISE):
        return chain
    middles, slopes = chain.middles(), np.gradient(chain.signal)[chain.starts]
    groups = np.c_[chain.segment, chain.counts[chain.before], chain.signs]
    labels = np.unique(groups, axis=0, return_inverse=True)[1].ravel()
    late = (middles - (np.bincount(labels, middles) / np.bincount(labels))[labels]) / slopes
    other = deepcopy(chain)
    other.retime(chain.times - np.clip(late, -1, 1))
    other.time_rms = LEAST_NOISE
    learn_shape(other)
    other.time_rms = TIME_RMS
    other.improve(2)
    _refine_shape(other)
    own, by_tone = (np.abs(fit.residual[fit.steep & ~fit.blank]).mean() for fit in (chain, other))
    # True times give the smoother shape, so they win a near tie.
    return other if by_tone < 1.05 * own else chain
