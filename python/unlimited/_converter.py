# SPDX-License-Identifier: GPL-3.0-or-later
"""The converter's side of unlimited sampling, on arrays."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import as_record, as_samples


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
) -> np.ndarray:
    """Pass the record `x` through a model of a real modulo converter.

    With the defaults this is `fold`. The signal meets the imperfections in this order:

    jitter: rms error of the sampling instant, up to 0.5 sample periods.
    iq_phase: radians by which Q leans towards I, within ±0.5.
    threshold_error: folds happen at threshold * (1 + threshold_error); within ±0.5.
    hysteresis: a fold moves the output by twice the threshold less this; at most threshold/2.
    transient: how long a fold takes, from 0 to 1 sample periods. It is a linear ramp.
    noise_rms: white Gaussian noise on each rail, in the signal's units.
    bits: as in `quantize`, across the range that the fold really has. None leaves it out.
    iq_gain: the folded Q rail is scaled by 1 + iq_gain; within ±0.5.
    offset: added to each folded rail, in the signal's units.

    `seed` fixes the noise and the jitter. NaN and infinity give NaN.
    """
    imperfections = noise_rms, hysteresis, transient, threshold_error, offset, iq_gain, iq_phase
    settings = _native.ConverterSettings(threshold, bits, *imperfections, jitter, seed)
    return _native.convert(as_record(x, "x"), settings)
