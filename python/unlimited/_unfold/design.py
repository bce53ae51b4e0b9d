# SPDX-License-Identifier: GPL-3.0-or-later
"""From the user's settings to a design, which equal settings share."""

from __future__ import annotations

import cmath
import numbers
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import _native
from .._calibrate import as_calibration
from .advice import Finding, Findings, from_kernel

Settings = dict[str, Any]

ALWAYS_SHOWN: Settings = {
    "threshold": None,
    "samp_rate": None,
    "max_freq": None,
    "max_amplitude": None,
    "noise_rms": 0.0,
}
DEFAULTS: Settings = {
    **ALWAYS_SHOWN,
    "min_freq": None,
    "bits": None,
    "centre": None,
    "step_rms": 0.0,
    "calibration": None,
    "method": "auto",
    "start": "blind",
    "order": None,
    "adapt": False,
}


def _centre(value: object, iq: bool) -> float | complex:
    """A real number serves both rails."""
    kind = numbers.Complex if iq else numbers.Real
    if not isinstance(value, kind) or not cmath.isfinite(number := complex(value)):
        raise ValueError(f"centre must be a finite {'' if iq else 'real '}number, not {value!r}")
    if isinstance(value, numbers.Real):
        return complex(number.real, number.real) if iq else number.real
    return number


def resolved(given: Settings, iq: bool) -> Settings:
    """Every setting, with the calibration loaded, and a `samp_rate` of 1 if nothing tells it."""
    settings = {**DEFAULTS, **given}
    if settings["noise_rms"] is None:
        settings["noise_rms"] = 0.0
    if settings["centre"] is not None:
        settings["centre"] = _centre(settings["centre"], iq)
    if settings["calibration"] is not None:
        rate = (
            float(settings["samp_rate"])
            if isinstance(settings["samp_rate"], numbers.Real)
            else None
        )
        found = as_calibration(settings["calibration"], rate, iq)
        if settings["centre"] is not None:
            found = replace(found, centre=settings["centre"])
        settings.update(calibration=found, centre=None)
        if settings["samp_rate"] is None:
            settings["samp_rate"] = found.samp_rate
    if settings["samp_rate"] is None:
        for name in ("max_freq", "min_freq"):
            if isinstance(edge := settings[name], numbers.Real) and abs(float(edge)) > 0.5:
                raise ValueError(
                    f"{name} must be in cycles a sample, within ±0.5, unless samp_rate is given; "
                    f"it is {edge:g}"
                )
        settings["samp_rate"] = 1.0
    return settings


def for_kernel(settings: Settings) -> Settings:
    return {name: value for name, value in settings.items() if name != "centre"}


def centred(y: np.ndarray, settings: Settings) -> np.ndarray:
    return y - y.dtype.type(settings["centre"]) if settings["centre"] else y


def shown(settings: Settings) -> Settings:
    """The main settings, and those of the others that are not at their default."""
    return {
        name: settings[name]
        for name, default in DEFAULTS.items()
        if name in ALWAYS_SHOWN or settings[name] != default
    }


class Design:
    """Raises ValueError for a setting that is out of its range. Threads may share one."""

    def __init__(self, settings: Settings, iq: bool) -> None:
        self.iq = iq
        self.prepared = _native.Prepared(for_kernel(settings), iq)
        figures, completed = self.prepared.figures(), self.prepared.completed()
        self.method: str = figures["method"]
        self.order: int = figures["order"]
        self.settling_delay: int = figures["settling_delay"]
        self.delay: int = completed.pop("delay")
        self.settings = settings | completed if settings["calibration"] else dict(settings)
        """With what a calibration supplies."""
        self.shown = shown(self.settings)

    @cached_property
    def caution(self) -> Findings:
        """Why recovery cannot be expected, or nothing. It is too late for another sample rate."""
        why = [replace(finding, settings={}) for finding in from_kernel(self.prepared.cautions())]
        return (*why, Finding("plan_next")) if why else ()


@lru_cache(maxsize=16, typed=True)
def _shared(iq: bool, names: tuple[str, ...], *values: Any) -> Design:
    return Design(dict(zip(names, values, strict=True)), iq)


def design_for(settings: Settings, iq: bool) -> Design:
    values = tuple(settings.values())
    try:
        hash(values)
    except TypeError:
        return Design(settings, iq)
    return _shared(iq, tuple(settings), *values)
