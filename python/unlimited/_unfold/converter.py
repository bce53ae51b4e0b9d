# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a converter's threshold, centre and bits from a stretch of folded samples of any signal.

They span about one fold step, and a step that is a little off acts as noise. So the range is a good
enough guess to unfold with, and the fold counts then give the step.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .design import Design, Settings
from .rows import unfold_rows
from .step_fit import SHRINKING, StepFit, coding_costs, fit_step

# A wrong guess locks on the stretches between folds at best. Smeared folds look smaller than they
# are, so there a step that loses many of them is too small.
_MOST_LOST, _MOST_LOST_IF_SMEARED = 0.75, 0.1
# Tipping shortens the fit by up to so many prediction errors, and gains so many nats at a fold.
_MOST_TIPPED, _NATS_A_FOLD = 4, 2
# The model resolves this share of a signal's steps.
_RESOLUTION = 1e-3
# The ends of an ideal converter's range are exact to this share of a step. Those of a real one are
# blurred, and this share of the samples beside its folds may be corrupt.
_EXACT, _BLURRED = 0.02, 0.05


class Converter(NamedTuple):
    threshold: float
    bits: int | None
    doubt: float
    """How far the threshold may be off."""
    centre: complex | None = None


class _Rail(NamedTuple):
    y: np.ndarray
    x: np.ndarray
    counts: np.ndarray
    locked: np.ndarray


def _as_likely(rails: list[_Rail], step: float, fit: StepFit) -> bool:
    """Whether the samples are as likely with `step` as with the fit's, but for tipping."""
    steepest = max(np.abs(np.diff(rail.x)).max() for rail in rails)
    if not _RESOLUTION * steepest < step - fit.step < _MOST_TIPPED * fit.surprise:
        return False
    nats = 0.0
    for rail in rails:
        y, counts = rail.y[np.isfinite(rail.y)], rail.counts[np.isfinite(rail.y)]
        own, fitted = coding_costs(rail.x, y + np.outer([step, fit.step], counts), fit.noise_rms)
        most = SHRINKING * len(y) * (step / fit.step - 1)
        nats += fitted - own + min(_NATS_A_FOLD * np.count_nonzero(np.diff(counts)), most)
    return bool(nats > -_native.CLEAR_NATS)


def _settled(fit: StepFit, shape: Any, rails: list[_Rail]) -> Converter | None:
    """The threshold and bits. An ideal converter's range gives them better than the fit does.

    Noise ahead of the fold and quantization tip samples over the edge, which shortens the fit.
    """
    span, level, unseen = shape.span(0), shape.level(), shape.unseen()
    tipped = 24 * fit.noise_rms**2 / fit.step

    def agrees(step: float, bias: float) -> bool:
        # The rounding errors of a periodic signal do not average out.
        return bool(-4 * fit.error - level / 4 < step - fit.step < 4 * fit.error + bias)

    # Where noise alone wraps a signal, the ends of the range are dense, and the fit is short by up
    # to 2.8 sigmas. The range of two noisy levels is wider than their distance by 7.
    if shape.hovers() and span - shape.widest_gap() < 20 * fit.noise_rms:
        unseen = max(unseen, 1e-6 * span)
        threshold = _native.simplest((span + level) / 2 + unseen / 4, unseen)
        fits = agrees(span + level, 3.5 * fit.noise_rms + level)
        return Converter(threshold, None, unseen + level) if fits else None
    if level > 0 and 2 <= (bits := round(math.log2(fit.step / level))) <= 24:
        # A signal that creeps through the levels seems to fold by one level less.
        step = level * 2**bits
        filled = step < span + 4 * (unseen + level)
        if span < step + level / 2 and (
            agrees(step, tipped + level) or (filled and _as_likely(rails, step, fit))
        ):
            return Converter(_native.simplest(step / 2, 1e-6 * step), bits, 2e-6 * step)
    # A range that is centred within what it leaves unseen is taken for centred.
    unseen, aside = unseen + level / 2, abs(shape.high(0) + shape.low(0))
    step = span + unseen / 2 + (aside if aside < unseen else unseen / 2)
    if (unseen < 2 * fit.error + tipped and agrees(step, tipped + unseen)) or (
        span > fit.step and _as_likely(rails, step, fit)
    ):
        return Converter(_native.simplest(step / 2, unseen / 2), None, unseen)
    return Converter(_native.simplest(fit.step / 2, fit.error), None, 2 * fit.error + tipped / 2)


def _centre(rail: _Rail, step: float, noise_rms: float) -> float | None:
    """The middle of the rail's range, or 0 if that is as likely. None if the rail does not fold."""
    folds = np.flatnonzero((np.diff(rail.counts) != 0) & rail.locked[1:] & rail.locked[:-1])
    if not len(folds):
        return None
    shape = _native.Shape(rail.y).without_strays()
    low, high, level = shape.low(0), shape.high(0), shape.level()
    if max(-low, high) <= step / 2:
        return 0.0
    misfit = abs(high - low + level - step)
    doubt = rounding = misfit / 2 + 1e-6 * step
    if misfit >= _EXACT * step + level:
        low, high = np.quantile(rail.y[np.r_[folds, folds + 1]], [_BLURRED, 1 - _BLURRED])
        doubt = noise_rms + step / 2 / math.sqrt(2 * len(folds))
        rounding = doubt / 4
    centre = (low + high) / 2
    # A range from 0 to one step holds either codes with an offset, or remainders of the signal
    # itself. In the second case its mean is zero as it stands. Codes need firmer evidence of that.
    mean, middle = (
        abs(math.remainder(v, step)) / step for v in (rail.x[rail.locked].mean(), centre)
    )
    remainders = abs(centre) < step and mean < (0.1 if level else 0.25) and middle >= 0.4
    return 0.0 if remainders or abs(centre) <= doubt + level else _native.simplest(centre, rounding)


def _with_step(settings: Settings, y: np.ndarray, shape: Any, step: float) -> Converter | None:
    iq = np.iscomplexobj(y)
    try:
        buffers, _ = unfold_rows([Design(settings | {"threshold": step / 2}, iq)], y[None])
    except ValueError:  # the other settings rule this threshold out
        return None
    x, counts, marks = (array[0] for array in buffers)
    usable = (marks == 0) | (marks == _native.REPAIRED)
    if 1 - usable.mean() > (_MOST_LOST_IF_SMEARED if shape.smeared(step) else _MOST_LOST):
        return None
    if not (
        shares := fit_step(y / step, counts @ [1, 1j] if iq else counts[:, 0], usable, x / step)
    ):
        return None
    fit = StepFit(*(step * share for share in shares))
    parts = [np.real, np.imag][: 1 + iq]
    rails = [_Rail(part(y), part(x), counts[:, r], marks == 0) for r, part in enumerate(parts)]
    if not (settled := _settled(fit, shape, rails)):
        return None
    known = [c for rail in rails if (c := _centre(rail, 2 * settled[0], fit.noise_rms)) is not None]
    centre = known and (complex(known[0], known[-1]) if iq else known[0])
    return settled._replace(centre=centre or None)


def find_converter(settings: Settings, y: np.ndarray, thorough: bool) -> Converter | None:
    """With `thorough`, it also tries steps that differ from the range, as hysteresis makes them."""
    y = y.astype(np.result_type(y, float))
    for shape, step in _native.guess_steps(y, thorough):
        with np.errstate(all="ignore"):
            if found := _with_step(settings, y, shape, step):
                return found
    return None
