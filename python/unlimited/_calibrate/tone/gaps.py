# SPDX-License-Identifier: GPL-3.0-or-later
"""Find where samples were dropped: the signal jumps or changes its slope there."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import oaconvolve

from .chain import LEAST_NOISE, Chain
from .folds import filled

# A gap must explain more than this rms of the residual around it, in units of the noise, and this
# many times what is usual at its distance from a fold. One step of a quantizer explains 0.9.
_OVER_NOISE, _OVER_USUAL = 1.2, 5
_LEAST_GAP = 10 * LEAST_NOISE
_MOST_ROUNDS = 5


def _gaps(chain: Chain) -> np.ndarray:
    """Spans in which a jump and a bend explain the residual far better than a parabola does."""
    half = int(np.clip(chain.spacing / 3, 8, 64))
    time = np.arange(-half, half) + 0.5
    basis = np.linalg.qr(np.c_[np.vander(time, 3), np.sign(time), np.abs(time)])[0]
    residual = filled(chain.residual, chain.blank | chain.suspect)
    residual = np.where(chain.trust < 0.5, median_filter(residual, 7), residual)
    jump, bend = (oaconvolve(residual, taps, "same") for taps in basis.T[3:])
    explained = np.hypot(jump, bend) / np.sqrt(2 * half) * ~chain.blank
    limit = np.maximum(
        max(_OVER_NOISE * chain.noise_rms(), _LEAST_GAP), _OVER_USUAL * chain.scale(explained)
    )
    excess = np.where(explained > limit, explained, 0)
    # The spline rings for a few knots around a gap, so only the strongest nearby counts.
    strongest = excess == maximum_filter1d(excess, 2 * int(1.5 * chain.spacing) + 1)
    return np.flatnonzero(strongest & (excess > 0))[:, None] + np.array([-half, half]) // 4


def cut_gaps(chain: Chain) -> None:
    """Cut the record at its gaps, and fit it again if there were any."""
    for _ in range(_MOST_ROUNDS):
        if len(spans := _gaps(chain)) == 0:
            return
        chain.refit_without(spans)
