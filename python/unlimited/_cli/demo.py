# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare a modulo converter with a conventional one, on a simulated signal."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from .. import _demo
from . import report
from .picture import plot_kind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", default="demo.png", metavar="FILE", help="where to draw it (default: %(default)s)"
    )


def run(args: argparse.Namespace, _stack: ExitStack) -> int:
    plot_kind(args.plot)
    _demo.run(Path(args.plot))
    return report.DONE
