# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw a calibration beside the samples that it came from."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _plot
from .result import Calibration, describe_chain

if TYPE_CHECKING:
    from .tone.stages import Findings

_RAILS = (("I", _plot.MODULO), ("Q", _plot.CONVENTIONAL))
_WAYS = ((1, "falling folds", _plot.FOLDED), (-1, "rising folds", _plot.CONVENTIONAL))
_MOST_POINTS = 6000
# Larger values are corrupt, and would overflow an axis.
_LARGEST = 1e30
_DOTS = {"marker": ".", "ls": "", "ms": 2, "color": _plot.TRUTH, "rasterized": True}


def _legend(panel: Any) -> None:
    panel.legend(
        frameon=False,
        fontsize=9,
    )


def _samples(panels: Any, record: np.ndarray, found: Calibration) -> None:
    """For a record that is no slow tone: its start, and how its values are spread."""
    rail = np.where(np.abs(record.real) < _LARGEST, record.real, np.nan).astype(float)
    values = rail[np.isfinite(rail)]
    panels[0].plot(rail[:1000], ".-", color=_plot.FOLDED, lw=0.5, ms=3)
    panels[0].set(xlabel="sample", ylabel="value")
    _plot.label(panels[0], "The first samples")
    if len(values):
        low, high = np.quantile(values, [0.005, 0.995], method="nearest")
        margin = 0.3 * (high - low) or abs(low) or 1
        panels[0].set_ylim(low - margin, high + margin)
        panels[1].hist(values, 120, (low - margin, high + margin), color=_plot.FOLDED)
    panels[1].set(xlabel="value", ylabel="samples")
    _plot.label(panels[1], "All samples")
    if found.threshold and found.centre is not None:
        for side, label in ((-1, "centre ± threshold"), (1, "")):
            edge = found.centre.real + side * found.threshold
            panels[0].axhline(edge, color="0.3", ls="--", lw=0.8)
            panels[1].axvline(edge, color="0.3", ls="--", lw=0.8, label=label)
        _legend(panels[1])


def _tone(panel: Any, findings: Findings, step: float) -> None:
    chain = findings.chain
    shown = np.arange(min(chain.rail_length, int(2 / findings.tone.frequency)))
    counts = findings.tone.counts[chain.interval[shown]]
    y = np.where(chain.blank[shown], np.nan, chain.y[shown] / step)
    panel.plot(y + counts, color=_plot.MODULO, lw=0.8, label="plus whole steps")
    panel.plot(y, color=_plot.FOLDED, lw=0.8, label="as recorded")
    panel.set(xlabel="sample", ylabel="fold steps")
    _legend(panel)
    gaps = len(chain.segments) - chain.rails
    _plot.label(
        panel,
        f"Tone: {len(chain.times)} folds, {chain.spacing:.0f} samples apart"
        + f", cut in {gaps} places" * bool(gaps),
    )


def _shape(panel: Any, scatter: Any, findings: Findings) -> None:
    """All folds, laid over each other."""
    chain = findings.chain
    if chain.shape:
        samples, folds, u = chain.around_folds()
        ideal = chain.shape(u)
        fine = np.linspace(u.min(), u.max(), 1000)
        panel.plot(fine, chain.shape(fine), color=_plot.MODULO, lw=1, label="fitted", zorder=3)
    else:
        near = np.arange(-6, 6)
        samples = np.clip(chain.starts[:, None] + near, 0, len(chain.y) - 1).ravel()
        folds = np.repeat(np.arange(len(chain.starts)), len(near))
        u = np.tile(near + 0.5, len(chain.starts))
        ideal = u > 0
        panel.plot([-6, 0, 0, 6], [0, 0, 1, 1], color=_plot.MODULO, lw=1, label="fitted", zorder=3)
    off = (chain.deviation - chain.residual)[samples] / chain.sizes[folds]
    seen = np.where(chain.blank[samples], np.nan, ideal + off)
    for sign, name, colour in _WAYS:
        own = chain.signs[folds] == sign
        panel.plot(u[own], seen[own], label=name, **_DOTS | {"color": colour})
        if chain.modes:
            scatter.plot(u[own], 100 * (seen - ideal)[own], **_DOTS | {"color": colour})
    if chain.modes:
        reach = chain.modes.reach + 2
        scatter.set(xlim=(-reach, reach), xlabel="samples after the fold", ylabel="% of a step")
        _plot.label(scatter, "How the folds differ from their mean")
    panel.set(xlabel="samples after the fold", ylabel="share of the step")
    panel.set_ylim(min(ideal.min(), 0) - 0.15, max(ideal.max(), 1) + 0.15)
    _legend(panel)


def _modes(panel: Any, found: Calibration) -> None:
    assert found.response_density
    modes = 100 * np.array(found.scatter).T
    time = np.arange(len(modes)) / found.response_density - (found.response_lead or 0)
    shown = time[np.abs(modes).max(axis=1) > 0.1 * np.abs(modes).max()]
    panel.plot(time, modes, lw=1)
    panel.set(
        xlim=(shown[0] - 1, shown[-1] + 1), xlabel="samples after the fold", ylabel="% of a step"
    )
    _plot.label(panel, "The ways in which each fold is free")


def _coupling(panel: Any, found: Calibration) -> None:
    pole = found.pole or 1.0
    time = np.linspace(0, 3 / (1 - pole) if pole < 1 else 1000, 200)
    panel.plot(time, pole**time, color=_plot.MODULO)
    panel.set(xlabel="samples after a step", ylabel="share of the step left", ylim=(0, 1.05))


def _levels(panel: Any, found: Calibration, findings: Findings) -> None:
    from matplotlib.ticker import MaxNLocator

    assert found.step
    counts = np.arange(np.nanmin(findings.tone.counts), np.nanmax(findings.tone.counts) + 1)
    errors = np.array(found.level_errors or 0 * counts) * 100 / found.step
    for (name, colour), rail in zip(
        _RAILS[: len(findings.rails)], (errors.real, errors.imag), strict=False
    ):
        panel.plot(counts, rail, "o-", color=colour, lw=0.8, ms=4, label=name)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel="fold count", ylabel="error, % of a step")
    if len(findings.rails) == 2:
        _legend(panel)


def _residual(panels: Any, findings: Findings, step: float) -> None:
    chain = findings.chain
    kept = np.flatnonzero(~chain.blank & ~chain.suspect)
    kept = kept[:: len(kept) // _MOST_POINTS + 1]
    errors = (chain.residual + chain.bend)[kept] * 100 / step
    low, high = np.quantile(errors, [0.005, 0.995])
    places = {"sample": kept % chain.rail_length, "value, in fold steps": chain.y[kept] / step}
    for panel, (name, place) in zip(panels, places.items(), strict=True):
        panel.plot(place, errors, **_DOTS)
        panel.set(xlabel=name, ylabel="% of a step")
        panel.set_ylim(low - (high - low) / 2 - 1e-6, high + (high - low) / 2 + 1e-6)
    _plot.label(panels[0], "What is left, against time")
    _plot.label(panels[1], "What is left, against the value")


def draw(record: np.ndarray, found: Calibration, findings: Findings | None) -> Any:
    """Return a Matplotlib figure."""
    if findings is None:
        panels = _plot.figure(2, height=7)
        _samples(panels, record, found)
    else:
        rows = 4 if findings.chain.modes else 3
        panels = _plot.figure(rows, 2, height=10 * rows / 3).ravel()
        if findings.chain.modes:
            _modes(panels[7], found)
        step = float(np.mean([rail.step for rail in findings.rails]))
        _tone(panels[0], findings, step)
        _shape(panels[1], panels[-2], findings)
        _coupling(panels[2], found)
        _levels(panels[3], found, findings)
        _residual(panels[4:6], findings, step)
        for panel, (name, text) in zip(panels[1:4], describe_chain(found).items(), strict=True):
            _plot.label(panel, textwrap.fill(f"{name.capitalize()}: {text}", 40))
    heading = str(found)
    if found.conclusive:
        heading = (
            f"Step {found.step:.6g}, centre {found.centre:.4g}, noise {found.noise_rms:.3g} rms. "
        )
    panels[0].figure.suptitle(textwrap.fill(heading + found.advice, 105), fontsize=11)
    return panels[0].figure
