# SPDX-License-Identifier: GPL-3.0-or-later
"""What `unfold` reports in the end, as data and as text."""

from __future__ import annotations

import statistics
import textwrap
from dataclasses import asdict
from typing import Any

from .._files.reading import Input
from .._files.staging import output_name
from .._unfold.channels import merged, of_channel
from . import options, report
from .quality import Quality
from .recovery import Recovery
from .tally import Tally

_TEXT_WIDTH = 88


def _pasteable(recovery: Recovery, source: Input, calibration: str | None) -> dict[str, Any]:
    """The settings in force, with a calibration by its file and without what that supplies."""
    settings = merged(recovery.settings, (source.channels,)) | {"calibration": calibration}
    settings["samp_rate"] = source.signal.samp_rate
    if calibration:
        settings["threshold"] = None
        if isinstance(settings["noise_rms"], list):
            settings["noise_rms"] = None
    return {name: value for name, value in settings.items() if value or "_freq" in name}


def _channel(number: int, recovery: Recovery, tally: Tally, quality: Quality) -> dict[str, Any]:
    settings = of_channel(recovery.settings, number)
    calibration = settings.get("calibration")
    return {
        "threshold": settings["threshold"],
        "centre": (calibration.centre if calibration else settings.get("centre")) or 0.0,
        "locked": tally.locked / tally.length,
        "runs": tally.runs,
        "firm_runs": tally.firm_runs(),
        "slips": recovery.slips[number],
        "repaired": tally.repaired,
        "peak": tally.peak,
        **quality.figures(number, settings["threshold"]),
    }


def gather(
    recovery: Recovery,
    tallies: list[Tally],
    quality: Quality,
    source: Input,
    output: str | None,
    calibration: str | None,
) -> dict[str, Any]:
    length, peak = tallies[0].length, max(tally.peak for tally in tallies)
    rows = [_channel(number, recovery, tally, quality) for number, tally in enumerate(tallies)]
    threshold = statistics.median_low(row["threshold"] or 0 for row in rows) or None
    measured = recovery.measured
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
        **{
            key: sum(row[key] for row in rows) for key in ("runs", "firm_runs", "slips", "repaired")
        },
        "gaps": recovery.gaps,
        "peak": peak,
        "peak_over_threshold": peak / threshold if threshold else None,
        "band": measured and measured.band,
        "carriers": measured and measured.carriers,
        "noise_rms": measured and measured.noise_rms,
        "settings": settings,
        "flags": options.as_flags(settings),
        "by_channel": rows,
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

    centre, rows = summary["settings"].get("centre"), {}
    if summary["channels"] == 1:
        rows["threshold"] = f"{summary['threshold']:.6g}" + (
            f", centre {centre:g}" if centre else ""
        )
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


def _baseline(summary: dict[str, Any]) -> str:
    runs, firm = summary["runs"], summary["firm_runs"]
    if firm == runs:
        from_rest = summary["settings"].get("start") == "rest" and runs == summary["channels"]
        return "firm" if from_rest else "firm, if the signal's mean is within the threshold"
    if not firm:
        return f"not firm: {'each run' if runs > 1 else 'the output'} may be whole folds off"
    return f"firm in {firm} of {runs} runs: each other one may be whole folds off"


def _measured(channel: dict[str, Any], samp_rate: float | None) -> dict[str, str]:
    rows = {}
    if tone := channel["tone"]:
        at = (
            _hertz(tone["frequency"], 6)
            if samp_rate
            else f"{tone['frequency']:.6g} cycles a sample"
        )
        rows["tone"] = (
            f"{at}, SINAD {tone['sinad']:.1f} dB, {tone['effective_bits']:.1f} effective bits"
        )
    if fit := channel["reference"]:
        rows["reference"] = (
            f"gain {fit['gain']:.4g}, offset {fit['offset']:.3g}, {fit['delay']:.2f} samples late, "
            f"error {fit['error_rms']:.2g} rms"
        )
        rows["wrong"] = (
            f"{fit['wrong']} of {fit['samples']} fold counts, {fit['wrong_locked']} locked"
        )
    return rows


def _by_channel(channels: list[dict[str, Any]]) -> str:
    def cells(number: int, row: dict[str, Any]) -> dict[str, str]:
        tone, fit = row["tone"], row["reference"]
        return {
            "channel": str(number),
            "threshold": f"{row['threshold']:.6g}",
            "centre": f"{row['centre']:g}",
            "locked": report.share(row["locked"]),
            "runs": str(row["runs"]),
            "firm": str(row["firm_runs"]),
            "slips": str(row["slips"]),
            "peak": f"{row['peak']:.4g}",
            "SINAD": f"{tone['sinad']:.1f} dB" if tone else "",
            "effective bits": f"{tone['effective_bits']:.1f}" if tone else "",
            "wrong folds": str(fit["wrong"]) if fit else "",
        }

    return report.columns([cells(number, row) for number, row in enumerate(channels, 1)])


def text(summary: dict[str, Any], source: Input, advised: bool) -> str:
    """`advised` says that the advice is given elsewhere."""
    rows = {"samples": report.extent(source, summary["samples"])}
    if summary["threshold"]:
        rows["method"] = f"{summary['method']}, order {summary['order']}"
    rows["locked"] = report.share(summary["locked"])
    if runs := summary["runs"]:
        rows["runs"] = f"{runs}" + (
            f" in {source.channels} channels" if source.channels > 1 else ""
        )
        rows["baseline"] = _baseline(summary)
    rows.update(gaps=f"{summary['gaps']} declared", slips=str(summary["slips"]))
    rows["repaired"] = str(summary["repaired"])
    if summary["locked"]:
        rows["peak"] = report.peak(summary["peak"], summary["threshold"])
        rows["peak"] += ", where locked" * bool(summary["advice"])
    if summary["band"]:
        rows.update(_found(summary))
    if source.channels == 1:
        rows.update(_measured(summary["by_channel"][0], summary["samp_rate"]))
    if summary["band"]:
        rows["settings"] = summary["flags"]
    if summary["output"]:
        rows["written"] = output_name(summary["output"])
    if summary["advice"] and not advised:
        indent = "\n" + " " * (max(map(len, rows)) + 2)
        lines = textwrap.wrap(summary["advice"], _TEXT_WIDTH, break_on_hyphens=False)
        rows["advice"] = indent.join(lines)
    several = source.channels > 1 and summary["threshold"]
    return report.table(rows) + (f"\n\n{_by_channel(summary['by_channel'])}" if several else "")
