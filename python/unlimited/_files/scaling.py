# SPDX-License-Identifier: GPL-3.0-or-later
"""The one rule between stored numbers and samples: an integer's full scale is 1."""

from __future__ import annotations

import numpy as np

from .model import FileError


def decode(stored: np.ndarray, unscaled: bool, bits: int | None = None) -> np.ndarray:
    """Return native floats that hold `stored` exactly; `bits` is for types wider than the data."""
    if stored.dtype.kind in "fc":
        single = stored.real.dtype.itemsize <= 4
        real, both = (np.float32, np.complex64) if single else (np.float64, np.complex128)
        return stored.astype(both if stored.dtype.kind == "c" else real, copy=False)
    bits = bits or 8 * stored.dtype.itemsize
    # Single precision holds 24 bits, and what has overflowed needs 8 of them once it is unfolded.
    samples: np.ndarray = stored.astype(np.float32 if bits <= 16 else np.float64)
    if not unscaled:
        samples *= 2.0 ** (1 - bits)
        if stored.dtype.kind == "u":
            samples -= 1
    return samples


def encode(samples: np.ndarray, dtype: np.dtype, full_scale: float = 1.0) -> np.ndarray:
    """Store real `samples` as `dtype`, refusing any that would not fit."""
    if dtype.kind == "f":
        try:
            with np.errstate(over="raise"):
                return samples.astype(dtype, copy=False)
        except FloatingPointError:
            raise FileError("a sample is too large for single precision: write .npy") from None
    peak = float(np.abs(samples).max(initial=0))
    if not np.isfinite(peak):
        raise FileError("integers cannot hold NaN or infinity: write a floating-point format")
    if peak > samples.dtype.type(full_scale):
        raise FileError(
            f"a sample of size {peak:.4g} would clip at the full scale of {full_scale:g}: "
            "write a floating-point format, or give a --full-scale above the peak"
        )
    half = 2.0 ** (8 * dtype.itemsize - 1)
    # The top code is one step short of full scale, and is the nearest for that last step.
    codes = np.minimum(np.rint(samples.astype(np.float64) * (half / full_scale)), half - 1)
    return (codes + half if dtype.kind == "u" else codes).astype(dtype)


def join_iq(rails: np.ndarray) -> np.ndarray:
    """View columns I, Q, I, Q, ... as complex channels."""
    return np.ascontiguousarray(rails).view(np.result_type(rails, np.complex64))


def split_iq(samples: np.ndarray) -> np.ndarray:
    """View complex channels as columns I, Q, I, Q, ...; real ones stay as they are."""
    return np.ascontiguousarray(samples).view(samples.real.dtype)
