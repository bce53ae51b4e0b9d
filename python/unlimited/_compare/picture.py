# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a sweep's curves, or one trial's samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _plot
from .sweep import Point, best
from .trial import Trial

_SHOWN = 240
_AXES = {
    "threshold": "threshold",
    "samp_rate": "sample rate (S/s)",
    "bits": "bits",
    "noise_rms": "noise (rms)",
}
_COLOURS = _plot.MODULO, _plot.FOLDED, "#cc79a7", "#e69f00", "#56b4e9", "black"


def curves(points: list[Point], name: str, title: str) -> Any:
    from matplotlib.ticker import EngFormatter, NullFormatter

    panel, points = _plot.figure(1, height=4.5), [point for point in points if not point.problem]
    values = [getattr(point.setting, name) for point in points]
    conventional = [point.conventional or 0.0 for point in points]
    panel.plot(
        values, conventional, "s-", color=_plot.CONVENTIONAL, ms=4, label="conventional, full range"
    )
    for method, colour in zip(points[0].modulo, _COLOURS, strict=False):
        label = "modulo" if len(points[0].modulo) == 1 else f"modulo, {method}"
        panel.plot(
            values,
            [point.modulo[method].snr for point in points],
            "o-",
            color=colour,
            ms=4,
            label=label,
        )
    if chosen := best(points):
        point, method = chosen
        place = getattr(point.setting, name), point.modulo[method].snr
        panel.annotate(
            f"{point.gain(method):+.0f} dB", place, (0, 7), textcoords="offset points", ha="center"
        )
    if name != "bits":
        panel.set_xscale("log" if min(values) > 0 else "linear")
    if name == "samp_rate":
        panel.set_xticks(values[::2])
        panel.xaxis.set_major_formatter(EngFormatter())
        panel.xaxis.set_minor_formatter(NullFormatter())
    panel.margins(y=0.1)
    # How badly a method fails is of no interest.
    panel.set_ylim(bottom=max(panel.get_ylim()[0], min(0, *conventional) - 20))
    panel.set(xlabel=_AXES[name], ylabel="SNR in the wanted band (dB)")
    panel.grid(alpha=0.3)
    panel.legend(frameon=False)
    _plot.label(panel, title)
    return panel.figure


def samples(trial: Trial) -> Any:
    """Around the peak, in the signal's units. Of I/Q samples it shows the I rail."""
    capture, threshold = trial.capture, trial.setting.threshold
    peak = np.abs(capture.truth.real).max() / capture.threshold
    traces = [
        (capture.truth, "black", f"Original: a peak of {peak:.3g} times the range"),
        (capture.clipped, _plot.CONVENTIONAL, "Clipped by a conventional converter: SNR {:.1f} dB"),
        (capture.folded, _plot.FOLDED, "Folded by a modulo converter with the same range and bits"),
        (trial.recovered, _plot.MODULO, "Recovered from the folded samples: SNR {:.1f} dB"),
    ]
    panels = _plot.figure(4, height=7, sharex=True, height_ratios=[2, 1, 1, 2])
    first = int(np.argmax(np.abs(capture.truth.real[_SHOWN:-_SHOWN]))) + _SHOWN // 2
    for panel, (trace, colour, title) in zip(panels, traces, strict=True):
        panel.axhspan(-threshold, threshold, color="0.92")
        panel.plot(
            trace.real[first : first + _SHOWN] / trial.gain, ".-", color=colour, lw=0.8, ms=3
        )
        panel.margins(x=0)
        _plot.label(panel, title.format(trial.snr(trace)) if "{" in title else title)
    panels[-1].set_xlabel("sample")
    return panels[0].figure
