# SPDX-License-Identifier: GPL-3.0-or-later
"""The two converters. Each circuit stays as it is, and a gain ahead of it sets the threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._calibrate import Calibration, calibrate
from .._converter import convert, quantize
from .._replica import folded_as_measured
from .._unfold.finding import peak_of

# Flaws that any converter has, and that the truth has too.
_LINEAR = ("settling", "overshoot", "anti_alias", "ac_coupling", "iq_phase")
# Those that only a calibration can undo.
_CALIBRATED = ("settling", "anti_alias", "ac_coupling", "slew_rate", "iq_gain")
# The power of the sample rate by which a flaw grows, since the model counts in samples.
_WITH_RATE = {"transient": 1, "settling": 1, "jitter": 1, "slew_rate": -1, "ac_coupling": -1}
# The bench tone has folds at least so many samples apart, and so many cycles.
_TONE_SPACING, _TONE_CYCLES = 48, 8.3


class Capture(NamedTuple):
    """In the units of the modulo converter's samples. `settings` are what its unfolder is told."""

    truth: np.ndarray
    folded: np.ndarray
    conventional: np.ndarray
    clipped: np.ndarray
    threshold: float
    settings: dict[str, Any]


@dataclass(frozen=True)
class Model:
    """The converter model, whose `flaws` hold at this threshold and sample rate."""

    threshold: float
    samp_rate: float
    flaws: dict[str, float] = field(default_factory=dict)

    def capture(
        self, x: np.ndarray, rate: float, bits: int | None, noise_rms: float, seed: int
    ) -> Capture:
        threshold = self.threshold
        flaws: dict[str, Any] = {
            name: value * (rate / self.samp_rate) ** _WITH_RATE.get(name, 0)
            for name, value in self.flaws.items()
        }
        flaws["level_seed"] = seed
        folded = convert(x, threshold, bits, noise_rms, seed=seed, **flaws)
        linear = {name: flaws[name] for name in _LINEAR if name in flaws}
        endless = 1e6 * peak_of(x)
        truth = convert(x, endless, **linear)
        noisy = convert(
            x, endless, None, noise_rms, jitter=flaws.get("jitter", 0), seed=seed, **linear
        )
        if bits:
            others = quantize(noisy, peak_of(truth), bits), quantize(noisy, threshold, bits)
        else:
            others = noisy, _clipped(noisy, threshold)

        noise = math.hypot(noise_rms, np.std(noisy - truth) if "jitter" in flaws else 0)
        settings: dict[str, Any] = {"bits": bits, "noise_rms": noise}
        if any(flaws.get(name) for name in _CALIBRATED):
            on_the_bench = threshold, bits, noise_rms, np.iscomplexobj(x), tuple(flaws.items())
            settings = {"calibration": _calibrated(*on_the_bench)}
        else:
            half_step = threshold * (1 + flaws.get("threshold_error", 0))
            settings["threshold"] = half_step - flaws.get("hysteresis", 0) / 2
            settings["centre"] = flaws.get("offset")
            settings["noise_rms"] = math.hypot(noise, flaws.get("level_rms", 0))
        return Capture(truth, folded, *others, threshold, settings)


@lru_cache(maxsize=1)
def _calibrated(
    threshold: float, bits: int | None, noise_rms: float, iq: bool, flaws: tuple[Any, ...]
) -> Calibration:
    spacing, peak = max(_TONE_SPACING, 4 * dict(flaws).get("settling", 0)), 12.6 * threshold
    radians = 2 * threshold / (peak * spacing)
    tone = peak * np.exp(1j * radians * np.arange(round(2 * np.pi * _TONE_CYCLES / radians)))
    found = calibrate(convert(tone if iq else tone.imag, threshold, bits, noise_rms, **dict(flaws)))
    if not found.conclusive:
        raise ValueError(f"this circuit cannot be calibrated on a slow tone: {found.reason}")
    return found


@dataclass(frozen=True)
class Board:
    """A calibrated converter, beside the same one without its folding circuit."""

    found: Calibration

    @property
    def threshold(self) -> float:
        assert self.found.threshold
        return self.found.threshold

    def capture(
        self, x: np.ndarray, _rate: float, _bits: int | None, _noise_rms: float, seed: int
    ) -> Capture:
        from scipy.signal import lfilter

        rng, levels = np.random.default_rng(seed), self.found.level_errors
        # Both rails are simulated as the I rail.
        rail = replace(
            self.found, centre=0.0, iq_gain=None, level_errors=levels and tuple(np.real(levels))
        )

        def on_rails(work: Any) -> np.ndarray:
            return work(x.real) + 1j * work(x.imag) if np.iscomplexobj(x) else work(x)

        def coupled(values: np.ndarray) -> np.ndarray:
            return lfilter([1, -1], [1, -rail.pole], values) if rail.pole else values

        def noise() -> np.ndarray:
            return on_rails(lambda part: rng.normal(0, rail.noise_rms or 0, len(part)))

        truth, extent = coupled(x), rail.extent or self.threshold
        folded = coupled(on_rails(lambda part: folded_as_measured(part, rail, rng))) + noise()
        conventional = truth + noise() * (peak_of(truth) / extent)
        clipped = _clipped(truth + noise(), extent)
        return Capture(truth, folded, conventional, clipped, self.threshold, {"calibration": rail})


def _clipped(x: np.ndarray, limit: float) -> np.ndarray:
    return np.clip(x.view(float), -limit, limit).view(x.dtype)
