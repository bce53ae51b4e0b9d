# SPDX-License-Identifier: GPL-3.0-or-later
"""Pass a file through a simulated modulo converter."""

import argparse
from contextlib import ExitStack

import numpy as np

from .._converter import convert
from .._files import extension
from .._files.staging import blame, output_name
from .._files.writing import Output
from . import file_options, options, report
from .tally import peak_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, ["samp_rate", *extension.SETTINGS], required=["threshold"])
    parser.add_argument(
        "--seed", type=options.whole, default=0, metavar="N", help="fixes the noise"
    )
    file_options.add_input(parser)
    file_options.add_output(parser)
    options.add_json(parser)


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    source = file_options.open_source(args, stack)
    signal = source.signal
    with blame(source.name):
        stored = extension.stored_settings(signal.metadata)
    output = Output(args.output, args.out_format, source, args.full_scale, stack)
    converter = options.given(args, ["threshold", "bits", "noise_rms"])
    seeds = np.random.default_rng(args.seed)
    length, peak = 0, 0.0
    for samples, _ in report.with_progress(signal, stack):
        folded = [convert(x, **converter, seed=int(seeds.integers(1 << 31))) for x in samples.T]
        output.write(np.column_stack(folded))
        length += len(samples)
        peak = max(peak, peak_of(samples))

    settings = {name: stored.get(name) for name in extension.BAND}
    settings["max_amplitude"] = max(peak, args.threshold)
    settings.update(options.given(args, extension.SETTINGS))
    output.commit(extension.with_settings(signal.metadata, True, settings))
    summary = {
        "output": args.output,
        "samples": length,
        "channels": source.channels,
        "samp_rate": signal.samp_rate,
        "threshold": args.threshold,
        "peak": peak,
        "peak_over_threshold": peak / args.threshold,
    }
    rows = {
        "samples": report.extent(source, length),
        "peak": report.peak(peak, args.threshold),
        "written": output_name(args.output),
    }
    report.show(args, summary, report.table(rows))
    return report.DONE
