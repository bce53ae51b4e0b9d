# SPDX-License-Identifier: GPL-3.0-or-later
"""Recover a signal from a file of folded samples."""

from __future__ import annotations

import argparse
import math
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np

from .._files import extension
from .._files.model import Metadata
from .._files.reading import Input
from .._files.sigmf import first_index
from .._files.staging import blame, is_stdout, output_name
from .._files.writing import Output
from .._plan import plan
from . import file_options, options, report
from .picture import Picture
from .recovery import Recovery
from .tally import Tally, peak_of

# Records up to this size are unfolded whole. A pipeline should not wait that long for output.
_WHOLE_BYTES = 16 << 20
_WHOLE_BYTES_IN_A_PIPELINE = 1 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, options.SETTINGS)
    file_options.add_input(parser)
    file_options.add_output(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the result, as .png, .svg or .pdf")
    options.add_json(parser)


def _settings(args: argparse.Namespace, source: Input) -> dict[str, Any]:
    with blame(source.name):
        settings = extension.stored_settings(source.signal.metadata)
    settings.update(options.given(args, options.SETTINGS), samp_rate=source.signal.samp_rate)
    if missing := [options.flag(name) for name in options.NEEDED if settings.get(name) is None]:
        hint = "; gr_unlimited calibrate estimates the threshold" * ("--threshold" in missing)
        raise options.UsageError(f"give {', '.join(missing)}, which the file does not tell{hint}")
    if source.signal.integers and not args.unscaled and settings["threshold"] > 2:
        raise options.UsageError(
            f"a threshold of {settings['threshold']:g} is beyond the ±1 that the file's integers "
            "are scaled to: add --unscaled if it is in converter codes"
        )
    return settings


def _annotated(metadata: Metadata, settings: dict[str, Any], tallies: list[Tally]) -> Metadata:
    annotations = list(metadata.get("annotations", []))
    for channel, tally in enumerate(tallies):
        spans = tally.spans + first_index(metadata)
        annotations += extension.unlocked_annotations(spans.tolist(), channel)
    stored = {name: settings.get(name) for name in extension.SETTINGS}
    return {**extension.with_settings(metadata, False, stored), "annotations": annotations}


def _advice(settings: dict[str, Any], source: Input, length: int, folded_peak: float) -> str:
    outlook = plan(**settings, iq=source.dtype.kind == "c")
    advice = [
        report.with_flags(outlook.advice)
        or "The settings allow recovery, so the record does not match them: check --threshold, "
        "and try a larger --max-freq, --max-amplitude or --noise-rms, or --adapt."
    ]
    if folded_peak > 3 * settings["threshold"]:
        advice.append(f"The samples reach {folded_peak:.4g}, far beyond the threshold.")
    if length < outlook.settling_delay and outlook.feasible:
        advice.append(f"The record is short: locking can take {outlook.settling_delay} samples.")
    return " ".join([*advice, "gr_unlimited calibrate estimates the threshold and the noise."])


def _text(summary: dict[str, Any], source: Input) -> str:
    # Rounded down, so that 100% means every sample.
    share = math.floor(summary["locked"] * 1e4) / 1e4
    rows = {
        "samples": report.extent(source, summary["samples"]),
        "method": f"{summary['method']}, order {summary['order']}",
        "locked": f"{share:.2%}",
        "slips": str(summary["slips"]),
        "repaired": str(summary["repaired"]),
    }
    if summary["locked"]:
        rows["peak"] = report.peak(summary["peak"], summary["threshold"])
    if summary["output"]:
        rows["written"] = output_name(summary["output"])
    return report.table(rows)


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    source = file_options.open_source(args, stack)
    settings = _settings(args, source)
    output = Output(args.output, args.out_format, source, args.full_scale, stack)
    picture = Picture(args.plot, source, output, settings, stack) if args.plot else None
    pipeline = source.signal.length is None and is_stdout(args.output)
    recovery = Recovery(
        report.with_progress(source.signal, stack),
        settings,
        _WHOLE_BYTES_IN_A_PIPELINE if pipeline else _WHOLE_BYTES,
    )
    tallies = [Tally() for _ in range(source.channels)]
    folded_peak = 0.0
    for pieces in recovery:
        output.write(np.column_stack([piece.samples for piece in pieces]))
        for tally, piece in zip(tallies, pieces, strict=True):
            tally.add(piece.samples, piece.locked, piece.repaired)
            folded_peak = max(folded_peak, peak_of(piece.folded))
        if picture:
            picture.add(pieces)

    never = [str(number) for number, tally in enumerate(tallies, 1) if not tally.locked]
    length, peak = tallies[0].length, max(tally.peak for tally in tallies)
    if not never and folded_peak < settings["threshold"] / 2:
        warnings.warn(
            f"the input stays within ±{folded_peak:.3g}, too far inside the threshold of "
            f"{settings['threshold']:g} to have been folded there",
            stacklevel=1,
        )
    if picture:
        picture.draw()
    if not never:
        output.commit(_annotated(source.signal.metadata, settings, tallies))
    if picture:
        picture.commit()
    summary = {
        "output": None if never else args.output,
        "samples": length,
        "channels": source.channels,
        "samp_rate": settings["samp_rate"],
        "threshold": settings["threshold"],
        "method": recovery.method,
        "order": recovery.order,
        "locked": sum(tally.locked for tally in tallies) / (length * source.channels),
        "slips": recovery.slips,
        "repaired": sum(tally.repaired for tally in tallies),
        "peak": peak,
        "peak_over_threshold": peak / settings["threshold"],
        "advice": _advice(settings, source, length, folded_peak) if never else "",
    }
    report.show(args, summary, _text(summary, source))
    if never:
        which = f"channel {', '.join(never)}" if source.channels > 1 else "the record"
        report.say(f"{which} never locked. {summary['advice']}")
    return report.NO_RESULT if never else report.DONE
