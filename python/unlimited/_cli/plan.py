# SPDX-License-Identifier: GPL-3.0-or-later
"""Check whether settings allow recovery, and what they leave to spare."""

import argparse
import dataclasses
from contextlib import ExitStack

from .._plan import plan
from . import options, report

_SETTINGS = [name for name in options.SETTINGS if name != "centre"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, _SETTINGS, required=["max_freq"])
    parser.add_argument("--iq", action="store_true", help="the signal is complex")
    options.add_json(parser)


def run(args: argparse.Namespace, _stack: ExitStack) -> int:
    settings = options.given(args, _SETTINGS)
    if not args.calibration and args.threshold is None:
        raise options.UsageError("give --threshold or --calibration")
    if args.calibration:
        settings["calibration"] = options.load_calibration(args.calibration)
    result = plan(**settings, iq=args.iq)
    report.show(args, dataclasses.asdict(result), str(result))
    return report.DONE
