# SPDX-License-Identifier: GPL-3.0-or-later
"""Folding circuits with filters behind them, in plain NumPy, for the benchmarks and the tests.

Times are in samples and the threshold is 1. Signals are band-limited and repeat without a seam,
as `records.noise` makes them, and so do their captures.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gnuradio import unlimited
from scipy import signal

DENSITY = 32
"""Values of a response a sample."""
NOISE = 0.003


@dataclass(frozen=True, eq=False)
class Chain:
    """An impulse response that begins `lead` samples early, and then AC coupling at `corner`.

    levels: what the circuit subtracts beyond 2n at the counts n around zero; an odd number.
    """

    impulse: np.ndarray
    lead: int = 0
    corner: float = 0.0
    levels: np.ndarray = field(default_factory=lambda: np.zeros(1))

    @property
    def pole(self) -> float:
        return float(np.exp(-2 * np.pi * self.corner))

    def step_response(self) -> np.ndarray:
        area = np.cumsum(self.impulse) - (self.impulse + self.impulse[0]) / 2
        return area / area[-1]

    def calibration(self, **changes: Any) -> unlimited.Calibration:
        """What a perfect `calibrate` would find."""
        found = {
            "step": 2.0,
            "noise_rms": NOISE,
            "response": self.step_response(),
            "response_density": DENSITY,
            "response_lead": self.lead,
            "pole": self.pole if self.corner else None,
            "level_errors": self.levels if self.levels.any() else None,
            "first_level": -(len(self.levels) // 2),
        }
        return unlimited.Calibration(True, **found | changes)

    def passed(self, x: np.ndarray) -> np.ndarray:
        """The signal as the chain passes it on, which is what the unfolder should give."""
        if np.iscomplexobj(x):
            return self.passed(x.real) + 1j * self.passed(x.imag)
        rise = np.diff(self.step_response())
        fine = np.zeros(DENSITY * len(x))
        fine[: len(rise)] = rise
        frequencies = np.fft.rfftfreq(len(x))
        early = np.exp(2j * np.pi * frequencies * (self.lead - 0.5 / DENSITY))
        return self._coupled(np.fft.rfft(x) * np.fft.rfft(fine)[: len(early)] * early, len(x))

    def capture(self, rng: np.random.Generator, x: np.ndarray, noise: float = NOISE) -> np.ndarray:
        if np.iscomplexobj(x):
            return self.capture(rng, x.real, noise) + 1j * self.capture(rng, x.imag, noise)
        folds = self._coupled(np.fft.rfft(self._staircase(x)), len(x))
        return self.passed(x) - folds + noise * rng.standard_normal(len(x))

    def _level(self, counts: np.ndarray) -> np.ndarray:
        return 2 * counts + self.levels.take(counts + len(self.levels) // 2, mode="clip")

    def _staircase(self, x: np.ndarray) -> np.ndarray:
        """What the circuit subtracts, after the filter."""
        fineness = 8
        fine = signal.resample(x, fineness * len(x)) / 2
        counts = np.round(fine).astype(int)
        after = np.roll(counts, -1)
        at = np.flatnonzero(counts != after)
        crossed = (counts + after)[at] / 2
        times = (at + (crossed - fine[at]) / (np.roll(fine, -1) - fine)[at]) / fineness
        sizes = self._level(after[at]) - self._level(counts[at])

        # Each fold departs from an instant one, which the counts at the samples already hold.
        response = self.step_response()
        span = np.arange(-self.lead, len(response) // DENSITY - self.lead + 2)
        near = at[:, None] // fineness + span
        lags = (near - times[:, None] + self.lead) * DENSITY
        shapes = np.interp(lags, np.arange(len(response)), response) - (span > 0)
        smear = np.bincount(near.ravel() % len(x), (sizes[:, None] * shapes).ravel(), len(x))
        return self._level(counts[::fineness]) + smear

    def _coupled(self, spectrum: np.ndarray, length: int) -> np.ndarray:
        if self.corner:
            delay = np.exp(-2j * np.pi * np.fft.rfftfreq(length))
            spectrum = spectrum * (1 - delay) / (1 - self.pole * delay)
        return np.fft.irfft(spectrum, length)


def circuit(time_constant: float, ringing: float = 0.0) -> np.ndarray:
    """The impulse response of two poles: equal and real, or ringing at so many cycles a sample."""
    t = np.arange(round(16 * time_constant * DENSITY)) / DENSITY
    return t * np.sinc(2 * ringing * t) * np.exp(-t / time_constant)


def decimator(cutoff: float = 0.45, beta: float = 8) -> np.ndarray:
    """The impulse response of a linear-phase filter, which begins 16 samples early."""
    return signal.firwin(32 * DENSITY + 1, cutoff, window=("kaiser", beta), fs=DENSITY)


CHAINS = {
    "fast circuit": Chain(circuit(0.3)),
    "slow circuit": Chain(circuit(1)),
    "ringing circuit": Chain(circuit(2, 0.2)),
    "radio": Chain(decimator(), 16),
    "sound card": Chain(decimator(), 16, 5e-5),
}


def with_spacing(x: np.ndarray, spacing: float) -> np.ndarray:
    """Scale `x` so that its closest folds are this many samples apart."""
    slope = np.diff(x)
    return x * 2 / (spacing * max(np.abs(slope.real).max(), np.abs(slope.imag).max()))
