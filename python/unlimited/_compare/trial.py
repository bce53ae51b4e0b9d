# SPDX-License-Identifier: GPL-3.0-or-later
"""One signal through both converters at one setting, scored against the signal itself."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._paper import algorithm_1
from .._plan import plan
from .._unfold import unfold
from .._unfold.finding import peak_of
from .circuits import Board, Capture, Model
from .signals import Band, Source

METHODS = ("auto", "differences", "predict", "search", "algorithm_1", "numpy.unwrap")

# Filters and acquisition disturb so many samples at either end, which are not scored.
_EDGE = 256
FEWEST_SAMPLES = 8 * _EDGE
# The spectra's window. Its side lobes lie 180 dB down, and its main lobe spans 8 bins each way.
_SEGMENT, _BETA = 4096, 24


@dataclass(frozen=True)
class Setting:
    """Amplitudes are in the signal's units."""

    threshold: float
    samp_rate: float
    bits: int | None
    noise_rms: float


class Score(NamedTuple):
    snr: float
    locked: float | None
    """The share of the samples. None for a method that cannot tell."""


class Trial:
    def __init__(self, source: Source, circuit: Model | Board, setting: Setting, seed: int) -> None:
        """Raises ValueError if the circuit cannot be simulated at that setting."""
        self._source, self.setting = source, setting
        if source.band and max(map(abs, source.band)) >= setting.samp_rate / 2:
            raise ValueError("samp_rate must be over twice the signal's highest frequency")
        self.gain = circuit.threshold / setting.threshold
        x = self.gain * source.at_rate(setting.samp_rate)
        if len(x) < FEWEST_SAMPLES:
            raise ValueError(f"the signal must have {FEWEST_SAMPLES} samples or more, not {len(x)}")
        noise = self.gain * setting.noise_rms
        self.capture: Capture = circuit.capture(x, setting.samp_rate, setting.bits, noise, seed)
        self._power = self._in_band(self.capture.truth)
        self.recovered: np.ndarray = self.capture.folded

    def snr(self, samples: np.ndarray) -> float:
        error = self._in_band(samples - self.capture.truth)
        return 10 * math.log10(self._power / error) if error and self._power else math.inf

    def folds_a_sample(self) -> float:
        """The most that the signal asks of a rail."""
        return peak_of(np.diff(self.capture.truth)) / (2 * self.capture.threshold)

    def score(self, method: str) -> Score:
        """Only the one constant of whole folds, which no method can know, is left out."""
        capture = self.capture
        settings: dict[str, Any] = (
            capture.settings | self._bounds() | {"samp_rate": self.setting.samp_rate}
        )
        threshold = settings.get("threshold") or settings["calibration"].threshold
        locked, y = None, capture.folded - (settings.get("centre") or 0) * self._both_rails()
        if method == "numpy.unwrap":
            rails = np.unwrap(y.view(float).reshape(len(y), -1), period=2 * threshold, axis=0)
            samples = rails.view(y.dtype)[:, 0]
        elif method == "algorithm_1":
            samples = algorithm_1(y, threshold, self._order(threshold), peak_of(capture.truth))
        else:
            result = unfold(capture.folded, **settings, method=method, advice=False)
            samples, locked = (
                result.samples,
                float(np.mean((result.locked | result.repaired)[_EDGE:-_EDGE])),
            )
        apart = (samples - capture.truth).view(float).reshape(len(y), -1) / (2 * threshold)
        constant = 2 * threshold * np.round(np.median(apart, axis=0))
        self.recovered = samples - constant.view(y.dtype)[0]
        return Score(self.snr(self.recovered), locked)

    def _both_rails(self) -> complex:
        return 1 + 1j if np.iscomplexobj(self.capture.truth) else 1

    def _bounds(self) -> dict[str, Any]:
        if not (band := self._source.band):
            return {}
        peak = max(peak_of(self.capture.truth), self.capture.threshold)
        return {"min_freq": band[0], "max_freq": band[1], "max_amplitude": peak}

    def _order(self, threshold: float) -> int:
        """The best for differences, which is kinder than the paper's own."""
        if not self._source.band:
            raise ValueError("max_freq must be given for algorithm_1")
        told: dict[str, Any] = {
            name: self.capture.settings.get(name) for name in ("bits", "noise_rms")
        }
        iq = np.iscomplexobj(self.capture.truth)
        rate = self.setting.samp_rate
        return plan(threshold, rate, **self._bounds(), **told, method="differences", iq=iq).order

    def _in_band(self, x: np.ndarray) -> float:
        from scipy import signal

        x = x[_EDGE:-_EDGE]
        if not self._source.wanted:
            return float(np.mean(np.abs(x) ** 2))
        length = min(_SEGMENT, len(x))
        frequencies, power = signal.welch(
            x,
            self.setting.samp_rate,
            ("kaiser", _BETA),
            length,
            length * 7 // 8,
            detrend=False,
            return_onesided=not np.iscomplexobj(x),
        )
        return float(power[_within(frequencies, self._source.wanted)].sum())


def _within(frequencies: np.ndarray, band: Band) -> np.ndarray:
    spare = abs(frequencies[1]) / 2
    return (frequencies >= band[0] - spare) & (frequencies <= band[1] + spare)
