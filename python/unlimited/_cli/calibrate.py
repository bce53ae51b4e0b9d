# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a modulo converter, and the chain behind it, from its folded samples."""

import argparse
import dataclasses
from contextlib import ExitStack, closing

import numpy as np

from .._calibrate import calibrate
from . import file_options, options, report

_MOST_SAMPLES = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    file_options.add_input(parser)
    options.add_json(parser)
    parser.set_defaults(samp_rate=None)


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    source = file_options.open_source(args, stack)
    if source.channels > 1:
        raise options.UsageError(
            f"{source.name} has {source.channels} channels: choose one with --channel, "
            "or pair two with --iq"
        )
    parts, length = [], 0
    for samples, _ in source.signal.blocks:
        parts.append(samples[: _MOST_SAMPLES - length, 0])
        length += len(parts[-1])
        if length == _MOST_SAMPLES:
            break
    result = calibrate(np.concatenate(parts))
    report.show(args, dataclasses.asdict(result), str(result))
    return report.DONE if result.conclusive else report.NO_RESULT
