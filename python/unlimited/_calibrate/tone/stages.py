# SPDX-License-Identifier: GPL-3.0-or-later
"""Fit a slow tone with everything that a chain may do, then drop what the record does not show."""

from typing import NamedTuple

import numpy as np

from . import levels, smear
from .chain import LEAST_NOISE, SIGNIFICANT, Chain
from .counts import Tone, number_levels
from .folds import Folds, PoorTone
from .gaps import cut_gaps
from .knots import stiffen
from .scatter import learn_scatter

# Non-linearity is kept from this share of the noise.
_LEAST_BEND = 0.3
# The residual counts as noise if at least this share of its power is white.
_LEAST_WHITE = 0.5
# In fold steps: a quantizer must have a little over 3 bits.
_COARSEST = 0.1


class Findings(NamedTuple):
    """`scatter` is the rms by which folds differ at random, or 0 if they do not."""

    chain: Chain
    tone: Tone
    rails: list[levels.Rail]
    scatter: float


def _drop_curve_if_noise(chain: Chain) -> None:
    chi_square = chain.curve @ np.linalg.solve(chain.covariance("curve"), chain.curve)
    if chi_square < 3 * len(chain.curve) or chain.bend_rms() < _LEAST_BEND * chain.noise:
        chain.drop_curve()
        chain.improve()


def _cut_odd_folds(chain: Chain, tone: Tone) -> tuple[Tone, float]:
    """Cut out folds of the wrong size, which hide gaps. Return the scatter of the others too."""
    errors = levels.size_errors(chain, tone.counts)
    scatter = float(np.quantile(np.abs(errors), 0.8)) / 1.28
    if np.any(odd := np.abs(errors) > SIGNIFICANT * max(scatter, chain.noise)):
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
    if score < SIGNIFICANT or effect < floor:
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


def _fit(chain: Chain) -> Findings:
    if smear.edge_takes_time(chain):
        smear.learn_shape(chain)
        chain = smear.timed_by_tone(chain)
    chain.allow_curve()
    chain.improve(2)
    cut_gaps(chain)
    if not chain.shape and smear.has_tail(chain):
        # The non-linearity has taken up part of the tail.
        chain.drop_curve()
        smear.learn_shape(chain)
        chain.allow_curve()
        chain.improve(2)
    tone = number_levels(chain)
    tone, scatter = _cut_odd_folds(chain, tone)

    # A size that is measured at one fold alone is off by about the noise.
    random = scatter > 3 * np.hypot(max(chain.noise, 10 * LEAST_NOISE), chain.bend_rms())
    if not random:
        levels.tie_by_level(chain, tone.counts)
    learn_scatter(chain)
    stiffen(chain, tone.frequency)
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


def fit_chain(y: np.ndarray, folds: Folds, rail_length: int) -> Findings:
    chain = Chain(y, folds, rail_length)
    if chain.quantum > _COARSEST:
        raise PoorTone("a fold spans too few of the converter's levels; raise the gain behind it")
    chain.improve(3)
    smeared = smear.last_several_samples(chain)
    try:
        return _fit(chain)
    except PoorTone as fault:
        fault.smeared = smeared
        raise
