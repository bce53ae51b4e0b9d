# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a modulo converter, and the chain behind it, from its folded samples."""

import argparse
import dataclasses
from contextlib import ExitStack, closing

from .._calibrate import examine, file
from .._calibrate.picture import draw
from .._calibrate.result import describe
from .._files.staging import Staging, blame
from . import file_options, options, report
from .picture import plot_kind

_MOST_SAMPLES = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, ["samp_rate"])
    file_options.add_input(parser)
    parser.add_argument(
        "--save",
        dest="output",
        default="",
        metavar="FILE",
        help="write it for unfold --calibration",
    )
    parser.add_argument(
        "--frequency",
        type=options.quantity,
        metavar="HZ",
        help="of the sine for which to forecast the gain (default: about 1/500 of the rate)",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw what was found, as .png, .svg or .pdf")
    options.add_json(parser)


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    source = file_options.open_source(args, stack)
    if source.channels > 1:
        raise options.UsageError(
            f"{source.name} has {source.channels} channels: choose one with --channel, "
            "or pair two with --iq"
        )
    kind = args.plot and plot_kind(args.plot)
    # A poor tone is drawn too, but must not replace a calibration.
    pictures = stack.enter_context(closing(Staging(source.files, filter(None, [args.output]))))
    results = stack.enter_context(closing(Staging(source.files)))
    with blame(args.plot):
        picture = args.plot and pictures.open(args.plot)
    with blame(args.output):
        saved = args.output and results.open(args.output, seekable=False)

    record = source.beginning(_MOST_SAMPLES)[:, 0]
    result, findings = examine(record, source.signal.samp_rate)
    outlook = result.outlook(args.frequency) if result.extent else None
    if saved and result.conclusive:
        with blame(args.output):
            saved.write(file.encode(vars(result)))
        results.commit()
    if picture:
        with blame(args.plot):
            draw(record, result, findings).savefig(picture, format=kind, dpi=100)
        pictures.commit()
    data = dataclasses.asdict(result) | {"outlook": outlook and dataclasses.asdict(outlook)}
    report.show(args, data, report.with_flags(describe(result, outlook)))
    return report.DONE if result.conclusive else report.NO_RESULT
