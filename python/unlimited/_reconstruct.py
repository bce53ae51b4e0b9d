# SPDX-License-Identifier: GPL-3.0-or-later
"""The last step of the paper's algorithm: low-pass the recovered samples and change their rate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import by_channel


def reconstruct(
    x: ArrayLike,
    samp_rate: float,
    max_freq: float,
    out_rate: float | None = None,
    transition: float | None = None,
    *,
    axis: int | None = None,
) -> np.ndarray:
    """Remove the noise above `max_freq` from unfolded samples, and resample to `out_rate`.

    The filter is flat up to `max_freq` and 120 dB down from `max_freq + transition`. By default
    `transition` is a quarter of `max_freq`, or what the lower of the two rates leaves room for.
    Output k lies at time k / out_rate: there is no delay. Within 4.3 / transition seconds of
    either end the filter reaches past the record, and the result is less exact. A NaN spreads as
    far. With `axis`, the axis of time, `x` may hold many channels.
    """
    design = _native.LowPass(samp_rate, max_freq, out_rate, transition)
    return by_channel(lambda samples, _: _filtered(samples, design), x, axis, "x")


def _filtered(samples: np.ndarray, design: Any) -> np.ndarray:
    from scipy import signal

    up, down = design.interpolation, design.decimation
    length = -(-len(samples) * up // down)
    if length == 0:
        return samples.copy()

    # Turning the record about its ends continues both its level and its slope.
    padded = np.pad(samples, design.reach, "reflect", reflect_type="odd")
    # Zeros ahead of the taps make the delay, of padding and filter together, whole outputs.
    skip, zeros = divmod(-2 * design.reach * up, down)
    taps = np.r_[np.zeros(zeros), design.taps()]
    if up == 1 and len(taps) > 100 * down and np.isfinite(padded).all():
        # The FFT is much faster for a long filter, but would spread a NaN over a whole block.
        filtered = signal.oaconvolve(padded.astype(np.result_type(padded, taps)), taps)[::down]
    else:
        filtered = signal.upfirdn(taps, padded, up, down)
    return filtered[-skip : length - skip].astype(samples.dtype)
