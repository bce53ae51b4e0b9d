# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials over the values of one setting."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .trial import Score, Setting, Trial

# A setting counts as working if this share of the samples is locked.
_LEAST_LOCKED = 0.99


@dataclass(frozen=True)
class Point:
    """SNRs are in dB. A setting that could not be simulated has only a `problem`."""

    setting: Setting
    conventional: float | None = None
    clipped: float | None = None
    folds_a_sample: float | None = None
    modulo: dict[str, Score] = field(default_factory=dict)
    problem: str = ""

    @classmethod
    def of(cls, trial: Trial, methods: list[str]) -> Point:
        others = trial.snr(trial.capture.conventional), trial.snr(trial.capture.clipped)
        scores = {method: trial.score(method) for method in methods}
        return cls(trial.setting, *others, trial.folds_a_sample(), scores)

    def gain(self, method: str) -> float | None:
        if self.conventional is None:
            return None
        return self.modulo[method].snr - self.conventional


def usual_values(name: str, setting: Setting, peak: float, highest: float | None) -> list[float]:
    """Those to sweep if none are given. `highest` is the signal's highest frequency."""
    if name == "bits":
        return list(range(2, 17))
    if name == "threshold":
        values = peak / np.geomspace(1, 1000, 13)
    elif name == "noise_rms":
        values = setting.threshold * np.geomspace(1e-4, 0.3, 11)
    elif highest:
        values = 2 * highest * np.geomspace(1.5, 32, 11)
    else:
        values = setting.samp_rate * np.geomspace(1, 16, 9)
    rounded = {float(f"{value:.2g}") for value in values}
    return sorted((rounded | {getattr(setting, name)}) - {0})


def best(points: list[Point]) -> tuple[Point, str] | None:
    """The point and method with the largest gain, of those that gain and do not lose lock."""
    gains = [
        (round(gain, 1), -number, -rank, point, method)
        for number, point in enumerate(points)
        for rank, (method, score) in enumerate(point.modulo.items())
        if (gain := point.gain(method) or 0) >= 0.5
        and (score.locked is None or score.locked >= _LEAST_LOCKED)
    ]
    return max(gains)[3:] if gains else None
