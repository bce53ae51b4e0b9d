# SPDX-License-Identifier: GPL-3.0-or-later
"""From Bhandari, Krahmer and Raskar: the guarantees of Theorems 2 and 3, and Algorithm 1."""

import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._checks import as_record

# Gaussian noise has no bound; it passes this many times its rms once in 1e10 samples.
_CREST = 6.5

# Beyond this, a difference of doubles has no digit left that tells its fold.
_MOST_ORDER = 48


@dataclass(frozen=True)
class PaperBounds:
    """What the paper asks for. A field is None where its formula has no solution."""

    samp_rate: float
    """Theorem 2: the rate that guarantees recovery without noise."""
    order: int | None
    """Theorem 2's order N, at the actual rate."""
    noisy_samp_rate: float | None
    """Theorem 3: the rate that guarantees recovery with the declared noise."""
    noisy_order: int | None
    """Theorem 3's order N, at the actual rate."""
    max_noise: float | None
    """The largest noise amplitude that Theorem 3 allows at the actual rate."""

    def __str__(self) -> str:
        def shown(value: float | None) -> str:
            return "none suffices" if value is None else f"{value:.4g}"

        lines = [
            f"The paper's samp_rate without noise: {shown(self.samp_rate)}",
            f"The paper's samp_rate with the noise: {shown(self.noisy_samp_rate)}",
        ]
        if self.order is not None:
            lines.append(f"Its order at this rate: {self.order}, or {self.noisy_order} with noise")
        if self.max_noise is not None:
            lines.append(f"Its limit on noise at this rate: {self.max_noise:.4g}")
        return "\n".join(lines)


def paper_bounds(
    threshold: float,
    samp_rate: float,
    max_freq: float,
    max_amplitude: float,
    bits: int | None,
    noise_rms: float,
) -> PaperBounds:
    """Evaluate both theorems, with β rounded up to a multiple of 2λ."""
    dynamic_range = 2 * math.ceil(max_amplitude / (2 * threshold))  # β/λ
    omega_e = 2 * math.pi * max_freq * math.e
    octaves = math.log2(samp_rate / omega_e)  # -log₂(TΩe)
    headroom = math.log2(2 * dynamic_range)

    def order(bits_to_shed: float) -> int | None:
        return math.ceil(bits_to_shed / octaves) if octaves > 0 else None

    # Theorem 3 holds for each whole α with T ≤ 1/(2^α Ωe) and ‖η‖ ≤ λ/4 (2β/λ)^(-1/α).
    noise = _CREST * noise_rms + (0.0 if bits is None else threshold / 2**bits)
    spare = math.log2(threshold / (4 * noise)) if noise else math.inf
    needed = max(math.ceil(headroom / spare), 1) if spare > 0 else math.inf
    available = math.floor(octaves + 1e-12)
    return PaperBounds(
        samp_rate=2 * omega_e,
        order=order(headroom - 1),
        noisy_samp_rate=2.0**needed * omega_e if needed < 500 else None,
        noisy_order=order(headroom),
        max_noise=threshold / 4 * 2 ** (-headroom / available) if available >= 1 else None,
    )


def algorithm_1(y: ArrayLike, threshold: float, order: int, max_amplitude: float) -> np.ndarray:
    """The paper's Algorithm 1, bare: a baseline to compare with. It checks nothing of its result.

    It folds the differences of `order` (N), and sums them N times. `max_amplitude` is rounded up
    to a multiple β of 2·`threshold`, and each sum's constant is read off the first 6β/`threshold`
    samples. The first sample is kept, so the result may be whole folds off. I and Q go apart.
    `reconstruct` is the algorithm's last step, and `plan(...).paper` gives its order.
    """
    y = as_record(y, "y")
    for name, value in {"threshold": threshold, "max_amplitude": max_amplitude}.items():
        if not (isinstance(value, numbers.Real) and 0 < value < math.inf):
            raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    if not (isinstance(order, numbers.Integral) and 1 <= order <= _MOST_ORDER):
        raise ValueError(f"order must be a whole number from 1 to {_MOST_ORDER}, not {order!r}")
    if not np.isfinite(y).all():
        raise ValueError("y must be finite: Algorithm 1 cannot bridge a missing sample")
    step = 2 * threshold
    span = 12 * math.ceil(max_amplitude / step - 1e-9)  # J
    if order > 1 and len(y) < span + order - 1:
        raise ValueError(
            f"y must have {span + order - 1} samples for this max_amplitude, not {len(y)}"
        )

    def counts(rail: np.ndarray) -> np.ndarray:
        folds = -np.floor(np.diff(rail.astype(float), order) / step + 0.5)
        for _ in range(order - 1):
            folds = np.cumsum(np.r_[0, folds])
            folds += np.floor(0.5 - folds[:span].mean())  # κ
        return np.cumsum(np.r_[0, folds])[: len(rail)]

    folds = counts(y.real) + 1j * counts(y.imag) if np.iscomplexobj(y) else counts(y)
    return (y + step * folds).astype(y.dtype)
