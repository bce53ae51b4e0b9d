# SPDX-License-Identifier: GPL-3.0-or-later
"""The converter's side of unlimited sampling, on arrays."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import as_samples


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
