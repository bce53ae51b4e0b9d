# SPDX-License-Identifier: GPL-3.0-or-later
"""What `unfold` reports in the end, as data and as text."""

from __future__ import annotations

import math
import textwrap
from dataclasses import asdict
from typing import Any

from .._files.reading import Input
from .._files.staging import output_name
from . import options, report
from .recovery import Recovery
from .tally import Tally

_TEXT_WIDTH = 88


def _pasteable(recovery: Recovery, source: Input, calibration: str | None) -> dict[str, Any]:
    """The settings in force, with a calibration by its file and without what that supplies."""
    settings = {**recovery.settings, "calibration": calibration}
    settings["samp_rate"] = source.signal.samp_rate
    if calibration:
        settings["threshold"] = None
    return {name: value for name, value in settings.items() if value or "_freq" in name}


def gather(
    recovery: Recovery,
    tallies: list[Tally],
    source: Input,
    output: str | None,
    calibration: str | None,
) -> dict[str, Any]:
    length, peak = tallies[0].length, max(tally.peak for tally in tallies)
    threshold, measured = recovery.settings["threshold"], recovery.measured
    settings = _pasteable(recovery, source, calibration)
    settings = {name: value for name, value in settings.items() if value is not None}
    return {
        "output": output,
        "samples": length,
        "channels": source.channels,
        "samp_rate": source.signal.samp_rate,
        "threshold": threshold,
        "method": recovery.method,
        "order": recovery.order,
        "locked": sum(tally.locked for tally in tallies) / (length * source.channels),
        "slips": recovery.slips,
        "repaired": sum(tally.repaired for tally in tallies),
        "peak": peak,
        "peak_over_threshold": peak / threshold if threshold else None,
        "band": measured and measured.band,
        "carriers": measured and measured.carriers,
        "noise_rms": measured and measured.noise_rms,
        "settings": settings,
        "flags": options.as_flags(settings),
        "advice": report.advice(recovery.findings),
        "findings": [asdict(finding) for finding in recovery.findings],
    }


def _found(summary: dict[str, Any]) -> dict[str, str]:
    def listed(frequencies: list[float], between: str, digits: int) -> str:
        if summary["samp_rate"]:
            return between.join(_hertz(frequency, digits) for frequency in frequencies)
        return (
            between.join(f"{frequency:.{digits}g}" for frequency in frequencies)
            + " cycles a sample"
        )

    centre = summary["settings"].get("centre")
    rows = {"threshold": f"{summary['threshold']:.6g}" + (f", centre {centre:g}" if centre else "")}
    if summary["carriers"]:
        rows["carriers"] = listed(summary["carriers"], ", ", 4)
    else:
        rows["band"] = listed(summary["band"], " to ", 3)
    return {**rows, "noise": f"{summary['noise_rms']:.2g} rms"}


def _hertz(value: float, digits: int) -> str:
    unit, name = (
        (1e6, "MHz") if abs(value) >= 1e6 else (1e3, "kHz") if abs(value) >= 1e3 else (1, "Hz")
    )
    return f"{float(f'{value / unit:.{digits}g}'):g} {name}"


def text(summary: dict[str, Any], source: Input) -> str:
    # Rounded down, so that 100% means every sample.
    share = math.floor(summary["locked"] * 1e4) / 1e4
    rows = {"samples": report.extent(source, summary["samples"])}
    if summary["threshold"]:
        rows["method"] = f"{summary['method']}, order {summary['order']}"
    rows.update(locked=f"{share:.2%}", slips=str(summary["slips"]))
    rows["repaired"] = str(summary["repaired"])
    if summary["locked"]:
        rows["peak"] = report.peak(summary["peak"], summary["threshold"])
        rows["peak"] += ", where locked" * bool(summary["advice"])
    if summary["band"]:
        rows.update(_found(summary), settings=summary["flags"])
    if summary["output"]:
        rows["written"] = output_name(summary["output"])
    if summary["output"] and summary["advice"]:
        indent = "\n" + " " * (max(map(len, rows)) + 2)
        lines = textwrap.wrap(summary["advice"], _TEXT_WIDTH, break_on_hyphens=False)
        rows["advice"] = indent.join(lines)
    return report.table(rows)
