# SPDX-License-Identifier: GPL-3.0-or-later
"""Recover a signal from a file of folded samples. Settings that are left out are found."""

from __future__ import annotations

import argparse
import os
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._files import extension
from .._files.model import Metadata
from .._files.reading import Input
from .._files.sigmf import first_index
from .._files.staging import blame, is_stdout
from .._files.writing import Output
from .._unfold.channels import OWN, merged, of_channel
from .._unfold.rows import checked_workers
from . import file_options, options, report, summary
from .marks import Marks
from .misread import other_format
from .picture import Picture
from .quality import Quality
from .recovery import Recovery
from .tally import Tally, peak_of

# A file in the wrong format loses more than this share.
_MOSTLY = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, options.SETTINGS, by_channel=True)
    file_options.add_input(parser)
    file_options.add_output(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the result, as .png, .svg or .pdf")
    parser.add_argument(
        "--keep-unlocked",
        action="store_true",
        help="write the output even if a channel never locks",
    )
    parser.add_argument(
        "--marks", metavar="FILE", help="write which samples are locked, as .npy, .csv, .txt or .u8"
    )
    parser.add_argument(
        "--reference",
        metavar="COLUMN_OR_FILE",
        help="a conventional converter's view of the same signal, to count wrong folds by",
    )
    parser.add_argument(
        "--workers",
        type=options.whole,
        metavar="N",
        help="threads for a file's channels (default: one for each core)",
    )
    options.add_json(parser)


def _settings(args: argparse.Namespace, source: Input) -> dict[str, Any]:
    with blame(source.name):
        settings = extension.stored_settings(source.signal.metadata)
    given = options.given(args, options.SETTINGS)
    thresholds = given.get("threshold") or [settings.get("threshold") or 0]
    if args.calibration:
        whole = os.path.exists(args.calibration)  # noqa: PTH110  (any name's length will do)
        names = [args.calibration] if whole else args.calibration.split(",")
        found = given["calibration"] = list(map(options.load_calibration, names))
        source.files += [Path(name).stat() for name in names]
        source.signal.samp_rate = source.signal.samp_rate or found[0].samp_rate
        thresholds = [calibration.threshold for calibration in found]
    if len(rails := given.get("centre", [])) > 1 and source.dtype.kind == "c":
        if len(rails) % 2:
            raise options.UsageError("--centre must be one number, or pairs of I and Q")
        given["centre"] = list(map(complex, rails[::2], rails[1::2]))
    settings.update(given, samp_rate=source.signal.samp_rate)
    settings.update({name: given[name][0] for name in OWN if len(given.get(name, ())) == 1})
    threshold = max(thresholds)
    if source.signal.integers and not args.unscaled and threshold > 2:
        raise options.UsageError(
            f"a threshold of {threshold:g} is beyond the ±1 that the file's integers "
            "are scaled to: add --unscaled if it is in converter codes"
        )
    return settings


def _annotated(source: Input, settings: dict[str, Any], tallies: list[Tally]) -> Metadata:
    metadata = source.signal.metadata
    annotations = list(metadata.get("annotations", []))
    for channel, tally in enumerate(tallies):
        spans = tally.spans + first_index(metadata)
        annotations += extension.unlocked_annotations(spans.tolist(), channel)
    stored = {name: settings.get(name) for name in extension.SETTINGS}
    # The extension has no field for a channel's own value.
    stored = {name: None if isinstance(value, list) else value for name, value in stored.items()}
    stored["noise_rms"] = stored["noise_rms"] or None
    if not source.signal.samp_rate:  # the band is stored in hertz
        stored.update(dict.fromkeys(extension.BAND))
    return {**extension.with_settings(metadata, False, stored), "annotations": annotations}


def _warn(recovery: Recovery, folded_peak: float) -> None:
    """About a record that locked whole."""
    if recovery.caution:
        warnings.warn(report.advice(recovery.caution), stacklevel=1)
    if folded_peak < (threshold := min(own["threshold"] for own in recovery.settings)) / 2:
        warnings.warn(
            f"the input stays within ±{folded_peak:.3g}, too far inside the threshold of "
            f"{threshold:g} to have been folded there",
            stacklevel=1,
        )


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    source = file_options.open_source(args, stack)
    settings = _settings(args, source)
    quality = Quality(args, source, stack)
    output = Output(args.output, args.out_format, source, args.full_scale, stack)
    marks = Marks(args.marks, source, output.names, stack) if args.marks else None
    picture = Picture(args.plot, source, (marks or output).names, stack) if args.plot else None
    recovery = Recovery(
        report.with_progress(source.signal, stack),
        settings,
        checked_workers(args.workers),
        pipeline=source.signal.length is None and is_stdout(args.output),
        scaled=source.signal.integers and not args.unscaled,
        to_the_end=args.keep_unlocked,
    )
    tallies: list[Tally] = []
    folded_peak = 0.0
    for pieces in recovery:
        output.write(np.column_stack([piece.samples for piece in pieces]))
        if marks:
            marks.write(np.column_stack([piece.locked for piece in pieces]))
        tallies = tallies or [
            Tally(of_channel(recovery.settings, n)["threshold"] or 1, args.start == "rest")
            for n in range(source.channels)
        ]
        for tally, piece in zip(tallies, pieces, strict=True):
            tally.add(piece.samples, piece.locked, piece.repaired)
            folded_peak = max(folded_peak, peak_of(piece.folded))
        quality.add(pieces)
        if picture:
            picture.add(pieces)

    never = not all(tally.locked for tally in tallies)
    lost = 1 - tallies[0].locked / tallies[0].length
    if source.signal.piece and lost > _MOSTLY:
        recovery.findings = other_format(source.signal.piece) or recovery.findings
    if not never and not recovery.findings:
        _warn(recovery, folded_peak)
    kept = args.keep_unlocked or not never
    written = args.output if kept else None
    data = summary.gather(recovery, tallies, quality, source, written, args.calibration)
    if picture:
        picture.draw(recovery.settings, quality.matches)
    if kept:
        output.commit(_annotated(source, merged(recovery.settings, (source.channels,)), tallies))
    if kept and marks:
        marks.commit()
    if picture:
        picture.commit()
    report.show(args, data, summary.text(data, source, advised=never))
    if never:
        report.say(f"{_unlocked_channels(tallies)} never locked. {data['advice']}")
    elif args.json and data["advice"]:
        report.say(f"warning: {data['advice']}")
    return report.NO_RESULT if never else report.DONE


def _unlocked_channels(tallies: list[Tally], most: int = 10) -> str:
    numbers = [str(number) for number, tally in enumerate(tallies, 1) if not tally.locked]
    more = f" and {len(numbers) - most} more" * (len(numbers) > most)
    return f"channel {', '.join(numbers[:most])}{more}" if len(tallies) > 1 else "the record"
