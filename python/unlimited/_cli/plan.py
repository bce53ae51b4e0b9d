# SPDX-License-Identifier: GPL-3.0-or-later
"""Check whether settings allow recovery, and what they leave to spare."""

import argparse
import dataclasses
from contextlib import ExitStack

from .._plan import plan
from . import options, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser, options.SETTINGS, required=options.NEEDED)
    parser.add_argument("--iq", action="store_true", help="the signal is complex")
    options.add_json(parser)


def run(args: argparse.Namespace, _stack: ExitStack) -> int:
    result = plan(**options.given(args, options.SETTINGS), iq=args.iq)
    report.show(args, dataclasses.asdict(result), str(result))
    return report.DONE
