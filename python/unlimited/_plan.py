# SPDX-License-Identifier: GPL-3.0-or-later
"""What a setting can be expected to do, before any sample is taken."""

import math
import os
from dataclasses import dataclass
from typing import Any

from . import _native
from ._calibrate import Calibration
from ._paper import PaperBounds, paper_bounds
from ._unfold.design import design_for, for_kernel, resolved

_METHODS = ("differences", "predict", "search")


@dataclass(frozen=True)
class MethodPlan:
    """One method's prospects. Each limit changes one setting until the margin is 0 dB.

    A limit is None if no value gets there.
    """

    method: str
    order: int
    margin: float
    """In dB. At 0 or more, fewer than one sample in 1e10 slips: enough for an endless stream."""
    slip_rate: float
    """Expected slips per sample, for noise that fills the band with a peak of `max_amplitude`."""
    min_samp_rate: float | None
    min_bits: int | None
    largest_amplitude: float | None


@dataclass(frozen=True)
class Plan(MethodPlan):
    """The prospects of the method that the unfolder would use, and of the others."""

    feasible: bool
    advice: str
    """Why recovery cannot be expected and what would work; empty if it is feasible."""
    settling_delay: int
    """The block's `delay` at which the first sample is already right."""
    oversampling: float
    """The sample rate over the least that the occupied width needs."""
    snr_gain: float | None
    """In dB, over a converter of as many bits that spans `max_amplitude`, if folds are ideal.

    None without `bits`, and where lock is not expected.
    """
    sharp_bound: float
    """ρ(2 sin(π/2OF))ᴺ + 2ᴺ‖η‖/λ at the differences' order: below 1 they cannot slip."""
    paper: PaperBounds
    methods: dict[str, MethodPlan]
    fold_rate: float = math.nan
    """The most folds a second that the circuit must make on a rail, for a full tone at the edge."""
    folds_a_sample: float = math.nan

    def __str__(self) -> str:
        gain = "needs bits" if self.feasible else "none, since lock is not expected"
        if self.snr_gain is not None:
            gain = f"{self.snr_gain:.1f} dB with ideal folds"
        folds = f"{self.fold_rate:.3g} folds a second, {self.folds_a_sample:.3g} a sample"
        row = "{:<12}{:>6}{:>11}{:>14}{:>15}{:>10}{:>19}"
        heads = ["margin", "slips/sample", "min samp_rate", "min bits", "largest amplitude"]
        lines = [
            f"Method {self.method}, order {self.order}, at {self.oversampling:.3g} times Nyquist",
            f"Margin: {self.margin:+.1f} dB (0 or more suits an endless stream)",
            f"SNR gained over a conventional converter: {gain}",
            f"The circuit must make up to {folds} (gr_unlimited compare tries real ones)",
            f"Settling delay: {self.settling_delay} samples",
            "",
            row.format("method", "order", *heads),
            *(row.format(*_cells(entry)) for entry in self.methods.values()),
            "",
            f"Sharp bound on differences: {self.sharp_bound:.3g} (below 1 is a guarantee)",
            str(self.paper),
        ]
        return "\n".join([*lines, "", self.advice] if self.advice else lines)


def _cells(entry: MethodPlan) -> list[str]:
    limits = [entry.min_samp_rate, entry.min_bits, entry.largest_amplitude]
    return [
        entry.method,
        str(entry.order),
        f"{entry.margin:+.1f} dB",
        "<1e-15" if entry.slip_rate < 1e-15 else f"{entry.slip_rate:.1e}",
        *("-" if limit is None else f"{limit:.6g}" for limit in limits),
    ]


def _method_plan(settings: dict[str, Any], iq: bool) -> MethodPlan:
    figures = _native.design_figures(settings, iq)
    names = ["method", "order", "margin", "slip_rate"]
    return MethodPlan(**{name: figures[name] for name in names}, **_native.limits(settings, iq))


def _snr_gain(threshold: float, peak: float, bits: int | None, noise_rms: float) -> float | None:
    if bits is None:
        return None

    def noise_power(full_scale: float) -> float:
        return (full_scale / 2**bits) ** 2 / 3 + noise_rms**2

    return 10 * math.log10(noise_power(peak) / noise_power(threshold))


def plan(
    threshold: float | None = None,
    samp_rate: float | None = None,
    max_freq: float | None = None,
    max_amplitude: float | None = None,
    bits: int | None = None,
    noise_rms: float = 0.0,
    method: str = "auto",
    start: str = "blind",
    *,
    order: int | None = None,
    min_freq: float | None = None,
    adapt: bool = False,
    calibration: Calibration | str | os.PathLike[str] | None = None,
    step_rms: float = 0.0,
    centre: complex | None = None,
    iq: bool = False,
) -> Plan:
    """Forecast the unfolder's prospects. The settings are those of `unfold`.

    It needs `max_freq`, and a `threshold` or a `calibration`. Without `max_amplitude` it plans for
    the largest signal that the rest allows.

    `iq` says that the samples are complex, which a negative `min_freq`, a complex `centre` or a
    calibration of I and Q implies. With `adapt` the figures are still those of a signal that fills
    its band: the worst case.
    """
    if max_freq is None:
        raise ValueError("max_freq must be given: a plan has no samples to find it from")
    if isinstance(calibration, str | os.PathLike):
        calibration = Calibration.load(calibration)
    iq = iq or (min_freq is not None and min_freq < 0) or isinstance(centre, complex)
    iq = iq or getattr(calibration, "iq_gain", None) is not None
    given = {
        "threshold": threshold,
        "samp_rate": samp_rate,
        "max_freq": max_freq,
        "max_amplitude": max_amplitude,
        "bits": bits,
        "noise_rms": noise_rms,
        "method": method,
        "start": start,
        "order": order,
        "min_freq": min_freq,
        "adapt": adapt,
        "calibration": calibration,
        "step_rms": step_rms,
    }
    settings = resolved(given, iq)
    if calibration is not None:
        settings = design_for(settings, iq).settings
    settings = for_kernel(settings)
    if max_amplitude is None:
        smallest = {**settings, "max_amplitude": settings["threshold"]}
        largest = _native.limits(smallest, iq)["largest_amplitude"]
        settings["max_amplitude"] = largest or settings["threshold"]
    return _plan(settings, iq)


def _plan(settings: dict[str, Any], iq: bool) -> Plan:
    figures = _native.design_figures(settings, iq)

    def alone(name: str) -> dict[str, Any]:
        order = settings["order"] if name == figures["method"] else None
        adapts = settings["adapt"] and name != "differences"
        return {**settings, "method": name, "order": order, "adapt": adapts}

    # With folds that take time or vary in size, no method can be named.
    if figures["method"] in _METHODS and not settings["step_rms"]:
        methods = {name: _method_plan(alone(name), iq) for name in _METHODS}
        differences = methods["differences"].margin
    else:
        methods = {figures["method"]: _method_plan(settings, iq)}
        ideal = {**alone("differences"), "calibration": None, "step_rms": 0.0}
        differences = _native.design_figures(ideal, iq)["margin"]

    names = "threshold", "samp_rate", "max_freq", "min_freq", "max_amplitude", "bits", "noise_rms"
    threshold, samp_rate, high, low, peak, bits, noise_rms = (settings[name] for name in names)
    if low is None:
        low = -high if iq else 0.0
    top, feasible = max(abs(low), abs(high)), not figures["advice"]
    fold_rate = math.pi * top * peak / threshold
    return Plan(
        **figures,
        **_native.limits(settings, iq),
        feasible=feasible,
        oversampling=samp_rate / ((high - low) * (1 if iq else 2)),
        snr_gain=_snr_gain(threshold, peak, bits, noise_rms) if feasible else None,
        sharp_bound=10 ** (-differences / 20),
        paper=paper_bounds(threshold, samp_rate, top, peak, bits, noise_rms),
        methods=methods,
        fold_rate=fold_rate,
        folds_a_sample=fold_rate / samp_rate,
    )
