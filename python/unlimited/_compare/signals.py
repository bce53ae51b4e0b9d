# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals that converters are compared on, at any sample rate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._unfold.finding import peak_of

Band = tuple[float, float]

_LENGTH = 1 << 15
# Places in the band, from 0 Hz to its far edge. The blocker's is no simple fraction of any rate.
_BLOCKER, _CHANNEL = 0.8137, (0.25, 0.35)
# The rates' ratio is rounded to a fraction with so large a denominator, for a filter of 140 dB.
_MOST_DENOMINATOR, _BETA = 1000, 14


@dataclass(frozen=True)
class Source:
    """Frequencies are in Hz. A band of None is not known, and all is wanted."""

    name: str
    at_rate: Callable[[float], np.ndarray]
    samp_rate: float
    band: Band | None
    wanted: Band | None


def _scaled(x: np.ndarray, peak: float) -> np.ndarray:
    return x * (peak / peak_of(x))


def beside_a_blocker(
    samp_rate: float,
    band: Band,
    wanted: Band | None,
    iq: bool,
    peak: float,
    under: float,
    seed: int,
) -> Source:
    """Noise that fills the `wanted` band, with `under` dB less power than a tone near the edge."""
    near, far = sorted(band, key=abs)
    near = 0.0 if near * far < 0 else near
    blocker = near + _BLOCKER * (far - near)
    low, high = wanted or sorted(near + place * (far - near) for place in _CHANNEL)
    if low <= blocker <= high:
        raise ValueError(f"the wanted band must not hold the blocker, which is at {blocker:g} Hz")

    def at_rate(rate: float) -> np.ndarray:
        rng, frequencies = np.random.default_rng(seed), np.fft.fftfreq(_LENGTH, 1 / rate)
        inside = (frequencies >= low) & (frequencies <= high)
        if not inside.any():
            raise ValueError(f"the wanted band must be at least {rate / _LENGTH:.3g} Hz wide")
        weak = np.fft.ifft(inside * (rng.standard_normal((_LENGTH, 2)) @ [1, 1j]))
        x = np.exp(2j * np.pi * (blocker / rate * np.arange(_LENGTH) + rng.random()))
        x += weak / weak.std() * 10 ** (-under / 20)
        return _scaled(x if iq else x.real, peak)

    name = f"A channel {under:g} dB under a blocker at {float(f'{blocker:.4g}'):.9g} Hz"
    return Source(name, at_rate, samp_rate, band, (low, high))


def five_tones(samp_rate: float, max_freq: float, peak: float) -> Source:
    def at_rate(rate: float) -> np.ndarray:
        rng, time = np.random.default_rng(0), np.arange(_LENGTH) / rate
        frequencies, phases = rng.uniform(0.1, 1, 5) * max_freq, rng.uniform(0, 1, 5)
        return _scaled(np.sin(2 * np.pi * (np.outer(time, frequencies) + phases)).sum(1), peak)

    return Source(f"Five tones below {max_freq:g} Hz", at_rate, samp_rate, (0, max_freq), None)


def recorded(
    name: str,
    x: np.ndarray,
    samp_rate: float,
    band: Band | None,
    wanted: Band | None,
    peak: float | None,
) -> Source:
    if not (np.isfinite(x).all() and x.any()):
        raise ValueError(f"{name} must hold finite samples that are not all 0")
    x = x.astype(np.result_type(x, float))
    x = _scaled(x, peak) if peak else x

    def at_rate(rate: float) -> np.ndarray:
        from scipy import signal

        ratio = Fraction(rate / samp_rate).limit_denominator(_MOST_DENOMINATOR)
        window = "kaiser", _BETA
        return signal.resample_poly(x, ratio.numerator, ratio.denominator, window=window)

    return Source(name, at_rate, samp_rate, band, wanted or band)
