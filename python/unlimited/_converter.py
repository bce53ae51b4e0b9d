# SPDX-License-Identifier: GPL-3.0-or-later
"""The converter's side of unlimited sampling, on arrays."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import as_samples, by_channel


def fold(x: ArrayLike, threshold: float) -> np.ndarray:
    """Fold each rail of `x` onto [-threshold, threshold): the paper's centred modulo.

    The result has the shape and precision of `x` (float64 for integers). It is exact for every
    finite input, with `threshold` rounded to that precision. NaN and infinity give NaN.
    """
    return _native.fold(as_samples(x, "x"), threshold)


def quantize(y: ArrayLike, threshold: float, bits: int) -> np.ndarray:
    """Round each rail of `y` to the nearest of 2**bits mid-rise levels across ±threshold.

    `bits` is from 1 to 24. Values out of range saturate, so on an unfolded signal this is a
    conventional converter. NaN stays NaN.
    """
    return _native.quantize(as_samples(y, "y"), threshold, bits)


def convert(
    x: ArrayLike,
    threshold: float,
    bits: int | None = None,
    noise_rms: float = 0.0,
    hysteresis: float = 0.0,
    transient: float = 0.0,
    threshold_error: float = 0.0,
    offset: float = 0.0,
    iq_gain: float = 0.0,
    iq_phase: float = 0.0,
    jitter: float = 0.0,
    seed: int = 0,
    *,
    settling: float = 0.0,
    overshoot: float = 0.0,
    anti_alias: float = 0.0,
    ac_coupling: float = 0.0,
    level_rms: float = 0.0,
    level_seed: int = 0,
    headroom: float | None = None,
    slew_rate: float = 0.0,
    axis: int | None = None,
) -> np.ndarray:
    """Pass the record `x` through a model of a real modulo converter.

    With the defaults this is `fold`. The signal meets the imperfections in this order:

    jitter: rms error of the sampling instant, up to 0.5 sample periods.
    iq_phase: radians by which Q leans towards I, within ±0.5.
    threshold_error: folds happen at threshold * (1 + threshold_error); within ±0.5.
    hysteresis: a fold moves the output by twice the threshold less this; at most threshold/2.
    transient: how long a fold takes, from 0 to 1 sample periods. It is a linear ramp.
    level_rms: the rms of each fold level's own fixed error; at most threshold/2.
    slew_rate: the most that the folded signal can move in a sample period, or 0 for no limit.
    settling: sample periods after which a step stays within 1% of its end, up to 100.
    overshoot: the ringing's first peak while it settles, as a fraction of the step, up to 0.9.
    anti_alias: a linear-phase filter's cut-off over the sample rate: 0.1 to 0.5, or 0 for none.
    ac_coupling: the corner of a one-pole high-pass over the sample rate, up to 0.01.
    noise_rms: white Gaussian noise on each rail, in the signal's units.
    bits: as in `quantize`, across the range that the fold really has. None leaves it out.
    headroom: widens the quantizer's range by this fraction. None leaves room for all that the
        filters and the level errors can add.
    iq_gain: the folded Q rail is scaled by 1 + iq_gain; within ±0.5.
    offset: added to each folded rail, in the signal's units.

    `seed` fixes the noise and the jitter, and `level_seed` the level errors. NaN and infinity give
    NaN. With `slew_rate`, `settling` or `anti_alias`, folds fall at their true times between the
    samples of `x`, and the jitter comes after those filters. Output k lies at the time of input k.

    With `axis`, the axis of time, `x` may hold many channels. Channel n adds n to both seeds.
    """
    imperfections = noise_rms, hysteresis, transient, threshold_error, offset, iq_gain, iq_phase
    filters = settling, overshoot, anti_alias, ac_coupling

    def one(record: np.ndarray, number: int) -> np.ndarray:
        front_end = *filters, level_rms, level_seed + number, headroom, slew_rate
        settings = threshold, bits, *imperfections, jitter, seed + number, *front_end
        return _native.convert(record, _native.ConverterSettings(*settings))

    return by_channel(one, x, axis, "x")
