# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how folds scatter about their mean shape.

A fold that slews or glitches reaches the samples as parts of a step, some earlier and some later.
So its deviation lies among the differences of shifted copies of the mean shape, whatever filter
follows. Their covariance is found by expectation-maximization, and its principal components are
the modes: each fold is the mean shape plus each mode times a standard normal number.
"""

import numpy as np

from .chain import LEAST_NOISE, TIME_RMS, Chain
from .shape import Modes

# The fit's time grows with the square of this, and more modes gained nothing on simulated boards.
_MOST_MODES = 5
# In samples: how far apart the shape's copies lie, at least.
_LEAST_GAP = 0.5
# On a steep signal a fold slews longer, and may begin before the last has ended. So each mode is
# also allowed earlier and later, by this share for each gap. With 0.1 to 0.3, simulated boards are
# 6 dB better where their folds crowd.
_UNSEEN = 0.1
# A mode is kept if it has this share of the energy that noise has in one sample. Noise alone gives
# up to a half with 100 folds.
_LEAST_ENERGY = 0.7
# The folds scatter if the first mode has so many times that energy, and this rms in fold steps.
_CLEAR_ENERGY, _LEAST_RMS = 3, 10 * LEAST_NOISE
# In fold steps a sample: a steep signal. And the standard errors by which a trend must stand out.
_STEEP, _CLEAR_TREND = 0.1, 4
_ROUNDS = 150
# In fold steps: an error that no fold leaves far from itself.
_CORRUPT = 0.05


def _struck(chain: Chain, near: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The folds that deviate most, as many as corrupt samples may have hit.

    Those are as frequent at the samples `near` folds as elsewhere.
    """
    far = ~chain.blank
    far[near] = False
    expected = len(near) * np.sum(np.abs(chain.residual[far]) > _CORRUPT) / max(far.sum(), 1)
    return np.argsort(-np.abs(deviations).max(axis=1))[: int(expected + 3 * expected**0.5)]


def _widening(gram: np.ndarray, along: np.ndarray, slopes: np.ndarray, noise: float) -> np.ndarray:
    """How much wider a fold is on a steep signal, if the tone's gentle slopes show a trend.

    A circuit that slews has only what the signal leaves of its slew rate for the fold.
    """
    wider = np.diff(np.eye(gram.shape[1]), axis=1)[:, gram.shape[1] // 2 - 1]
    energies, amounts = gram @ wider @ wider, along @ wider
    steeper = slopes - np.average(slopes, weights=energies + 1e-300)
    evidence, trend = energies @ steeper**2, amounts @ steeper
    scatter = max(noise * evidence, np.sum((amounts * steeper) ** 2))
    return wider * (_STEEP * trend / evidence if trend**2 > _CLEAR_TREND**2 * scatter else 0)


def _principal(chain: Chain) -> Modes | None:
    assert chain.shape
    gap = max(_LEAST_GAP, chain.rise / 8)
    reach = round((chain.rise + 0.5) / gap)
    shifts = gap * np.arange(-reach, reach + 1)
    parts = Modes(chain.shape, shifts, np.diff(np.eye(len(shifts)), axis=1))
    samples, folds, u = chain.around_folds(shifts[-1])
    count = len(chain.times)
    # Between close folds there is no telling whose deviation a sample shows.
    crowded = np.bincount(folds, np.bincount(samples)[samples] > 1) > 0.5 * len(u) / count
    used = ~(chain.blank | chain.suspect)[samples] & ~crowded[folds]
    seen = used * (chain.deviation - chain.residual)[samples] * chain.signs[folds]
    seen, used = seen.reshape(count, -1), used.reshape(count, -1)
    basis = (
        np.c_[parts(u), chain.shape.slope(u)].reshape(count, seen.shape[1], -1) * used[..., None]
    )
    # Corrupt samples and the signal's own errors are not for the modes to explain.
    near = np.abs(basis).max(axis=2) > 0.02
    trust = np.where(near, 1, chain.trust[samples].reshape(count, -1))
    trust[_struck(chain, samples[near.ravel()], near * seen)] = 0
    gram = np.einsum("jki,jk,jkl->jil", basis, trust, basis)[~crowded]
    along = np.einsum("jki,jk->ji", basis, trust * seen)[~crowded]
    if not len(gram):
        return None

    # A fold's time is free anyway, so what another time explains is no scatter.
    noise = max(chain.noise, chain.quantum / 12**0.5) ** 2
    timing = gram[:, -1, :-1] / (gram[:, -1, -1:] + noise / TIME_RMS**2)
    along = along[:, :-1] - timing * along[:, -1:]
    gram = gram[:, :-1, :-1] - timing[:, :, None] * gram[:, None, -1, :-1]

    identity = np.eye(gram.shape[1])
    root = identity * np.abs(seen).max()
    for _ in range(_ROUNDS):
        spread = noise * np.linalg.inv(root.T @ gram @ root + noise * identity)
        means = np.einsum("jil,jl->ji", spread, along @ root) / noise
        root = root @ np.linalg.cholesky(spread.mean(axis=0) + means.T @ means / len(means))

    slopes = np.abs(np.gradient(chain.signal)[chain.starts[~crowded]])
    root = np.c_[root, _widening(gram, along, slopes, noise)]
    energies, directions = np.linalg.eigh(root.T @ gram.mean(axis=0) @ root)
    if energies[-1] < max(_CLEAR_ENERGY * noise, _LEAST_RMS**2):
        return None
    kept = np.flatnonzero(energies > _LEAST_ENERGY * noise)[::-1][:_MOST_MODES]
    return Modes(chain.shape, shifts, parts.weights @ root @ directions[:, kept])


def widened(modes: Modes, u: np.ndarray, noise: float) -> np.ndarray:
    """The modes at the even times `u`, a row each, with room for what a slow tone cannot show."""
    copies = [modes(u - shift * _LEAST_GAP) * _UNSEEN ** abs(shift) for shift in range(-2, 3)]
    shapes, sizes, _ = np.linalg.svd(np.hstack(copies), full_matrices=False)
    kept = sizes**2 * (u[1] - u[0]) > _LEAST_ENERGY * noise**2
    kept[0] = True
    return (shapes * sizes).T[kept][:_MOST_MODES]


def learn_scatter(chain: Chain) -> None:
    """Free each fold within the scatter, if there is any, and fit the rest again."""
    if not chain.shape:
        return
    chain.step(linear=True)
    for _ in range(3):
        modes = _principal(chain)
        if not modes and not chain.modes:
            return
        chain.free_folds(modes)
        chain.improve(2)
