# SPDX-License-Identifier: GPL-3.0-or-later
"""Fit a slow tone with everything that a chain may do, then drop what the record does not show."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from . import levels
from .chain import LEAST_NOISE, TIME_RMS, Chain
from .counts import Tone, number_levels
from .folds import Folds, PoorTone
from .gaps import cut_gaps
from .shape import WORTH, Shape

# Folds are instant if at most this share has a sample in mid-fold. The tracker bridges those as
# outliers, up to a `transient` of 0.1 in bench/hardware.py.
_MOST_CAUGHT = 0.1
# With fewer folds, the error of their shape exceeds the noise.
_LEAST_FOLDS_FOR_A_SHAPE = 30
# A fold has not settled if it is still off by this share in the last fifth of the time allowed.
UNSETTLED = 0.005
# Non-linearity is kept from this share of the noise.
_LEAST_BEND = 0.3
# The residual counts as noise if at least this share of its power is white.
_LEAST_WHITE = 0.5
# In fold steps: a quantizer must have a little over 3 bits.
_COARSEST = 0.1
# Standard errors by which an effect must stand out.
_SIGNIFICANT = 5
# Such a spline follows a sine to 1e-6 of its peak, and takes up little of its third harmonic.
_STIFF_DEGREE, _KNOTS_A_PERIOD = 9, 5


class Findings(NamedTuple):
    """`scatter` is the rms by which folds differ at random, or 0 if they do not."""

    chain: Chain
    tone: Tone
    rails: list[levels.Rail]
    scatter: float


def _errors_beside_folds(chain: Chain, half: int) -> np.ndarray:
    """A row for each fold: the residual of `half` samples on each side, as a share of its size."""
    near = chain.starts[:, None] + np.arange(-half, half)
    return chain.residual.take(near, mode="clip") / chain.sizes[:, None]


def _caught_in_mid_fold(chain: Chain) -> bool:
    # Overshoot has the other sign, and a comparator that chatters is off by a whole step.
    inwards = _errors_beside_folds(chain, 6) * np.repeat([-1, 1], 6)
    caught = (inwards > max(0.1, 4 * chain.noise)) & (inwards < 0.6)
    # Corrupt values are as frequent further from the fold.
    return bool(caught[:, [5, 6]].any(axis=1).mean() > _MOST_CAUGHT + 3 * caught[:, [0, -1]].mean())


def _has_tail(chain: Chain) -> bool:
    """Whether a sharp edge goes on settling. Non-linearity leaves mirror images on both sides."""
    errors = _errors_beside_folds(chain, half := min(chain.reach, 8))
    tails = np.median((errors + errors[:, ::-1])[:, half:], axis=0)
    chance = 1.25 * np.sqrt(2 / len(errors)) * _SIGNIFICANT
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
    if (
        max(np.abs(chain.shape(-u)).max(), np.abs(chain.shape(u) - 1).max())
        > UNSETTLED + chain.noise
    ):
        if chain.reach < 0.4 * chain.spacing:
            raise PoorTone(f"a fold takes more than {chain.reach} samples; lower the sample rate")
        raise PoorTone(
            f"a fold has not settled when the next comes, {chain.spacing:.0f} samples later; "
            "lower the tone's frequency to a quarter"
        )


def _learn_shape(chain: Chain) -> None:
    if len(chain.times) < _LEAST_FOLDS_FOR_A_SHAPE:
        raise PoorTone(
            f"its folds take time, and {len(chain.times)} are too few to tell their shape; "
            "record 400 or more"
        )
    chain.shape = Shape.ramp(chain.rise, chain.reach)
    chain.weights = chain.trust
    chain.improve(3)
    _check_settled(chain)
    _refine_shape(chain)


def _timed_by_tone(chain: Chain) -> Chain:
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
    _learn_shape(other)
    other.time_rms = TIME_RMS
    other.improve(2)
    _refine_shape(other)
    own, by_tone = (np.abs(fit.residual[fit.steep & ~fit.blank]).mean() for fit in (chain, other))
    # True times give the smoother shape, so they win a near tie.
    return other if by_tone < 1.05 * own else chain


def _drop_curve_if_noise(chain: Chain) -> None:
    chi_square = chain.curve @ np.linalg.solve(chain.covariance("curve"), chain.curve)
    if chi_square < 3 * len(chain.curve) or chain.bend_rms() < _LEAST_BEND * chain.noise:
        chain.curve[:], chain.bend[:], chain.curved = 0, 0, False
        chain.improve()


def _choose_knots(chain: Chain, frequency: float) -> None:
    """Make the signal's spline as stiff as the record allows, which sharpens everything else."""

    def fit(gap: float) -> tuple[float, int]:
        chain.set_knots(gap, _STIFF_DEGREE)
        chain.step()
        squares = chain.weights @ chain.residual**2 / (chain.colour * chain.noise**2)
        return squares, len(chain.unknowns["signal"])

    chain.measure_colour()
    least_squares, most_unknowns = fit(chain.knot_gap)
    best, gap = (np.inf, 0.0), 1 / (_KNOTS_A_PERIOD * frequency)
    while gap > chain.spacing / 2:
        squares, unknowns = fit(gap)
        cost, spare = squares + WORTH * unknowns, max(most_unknowns - unknowns, 0)
        # A high harmonic may still be left, although these knots have gained nothing.
        if cost > best[0] and squares - least_squares < spare + 4 * np.sqrt(2 * spare):
            break
        best, gap = min(best, (cost, gap)), gap / 1.4
    chain.set_knots(best[1] or chain.knot_gap, _STIFF_DEGREE)
    chain.improve()


def _cut_odd_folds(chain: Chain, tone: Tone) -> tuple[Tone, float]:
    """Cut out folds of the wrong size, which hide gaps. Return the scatter of the others too."""
    errors = levels.size_errors(chain, tone.counts)
    scatter = float(np.quantile(np.abs(errors), 0.8)) / 1.28
    if np.any(odd := np.abs(errors) > _SIGNIFICANT * max(scatter, chain.noise)):
        chain.refit_without(chain.starts[odd, None] + np.array([-1, 1]))
        tone = number_levels(chain)
    return tone, scatter


def _drop_what_is_noise(chain: Chain) -> None:
    floor = chain.least_effect()
    # The running sum holds the noise too, which raises the droop by up to this much.
    variance = chain.covariance("droop").item()
    score = (chain.droop - variance * chain.weights.sum() / 2) / np.sqrt(variance)
    # The rms of the part of the record that only the droop explains.
    effect = score * chain.noise * np.sqrt(chain.colour / chain.weights.sum())
    if score < _SIGNIFICANT or effect < floor:
        chain.droop, chain.coupled = 0.0, False
    if chain.shape:
        covariance = chain.covariance("shape")
        chain.shape = chain.shape.trimmed(covariance + floor**2 * np.eye(len(covariance)))


def _check_white(chain: Chain) -> None:
    """Decline a record with a faster signal in it, where any signal would tell the noise better."""
    if chain.shape or chain.coupled or chain.noise < max(chain.quantum, 10 * LEAST_NOISE):
        return
    residual = chain.residual * (chain.trust > 0.5)
    power = np.abs(np.fft.rfft(residual[: len(residual) // 64 * 64].reshape(-1, 64))) ** 2
    spectrum = power.mean(axis=0)
    if np.median(spectrum) < _LEAST_WHITE * spectrum.mean():
        raise PoorTone("there is a faster signal beside the tone; record the tone alone")


def fit_chain(y: np.ndarray, folds: Folds, rail_length: int) -> Findings:
    chain = Chain(y, folds, rail_length)
    if chain.quantum > _COARSEST:
        raise PoorTone("a fold spans too few of the converter's levels; raise the gain behind it")
    chain.improve(3)
    if chain.rise > 1 or _caught_in_mid_fold(chain):
        _learn_shape(chain)
        chain = _timed_by_tone(chain)
    chain.allow_curve()
    chain.improve(2)
    cut_gaps(chain)
    if not chain.shape and _has_tail(chain):
        _learn_shape(chain)
    tone = number_levels(chain)
    tone, scatter = _cut_odd_folds(chain, tone)

    # A size that is measured at one fold alone is off by about the noise.
    random = scatter > 3 * np.hypot(max(chain.noise, 10 * LEAST_NOISE), chain.bend_rms())
    if not random:
        levels.tie_by_level(chain, tone.counts)
    _choose_knots(chain, tone.frequency)
    _drop_curve_if_noise(chain)
    _drop_what_is_noise(chain)
    chain.improve()
    _check_white(chain)
    if random:
        sizes = [np.abs(chain.sizes[chain.rail == rail]) for rail in range(chain.rails)]
        rails = [levels.Rail(own.mean(), own.std() / np.sqrt(len(own))) for own in sizes]
        return Findings(chain, tone, rails, float(np.mean([own.std() for own in sizes])))
    if uneven := levels.uneven_rails(chain, tone.counts):
        return Findings(chain, tone, uneven, 0.0)
    levels.tie_evenly(chain, tone.counts)
    chain.improve(2)
    return Findings(chain, tone, levels.even_rails(chain), 0.0)
