# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that say how to read an input and write an output."""

from __future__ import annotations

import argparse
import warnings
from contextlib import ExitStack

from .._files import formats
from .._files.axis import same_rate
from .._files.model import Request
from .._files.reading import Input, open_input
from .options import positive, whole


def add_input(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "input", nargs="?" if optional else None, help="file to read, or - for standard input"
    )
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=formats.READ,
        metavar="FORMAT",
        help=f"if the name does not tell: {formats.listed(formats.READ)}",
    )
    group.add_argument(
        "--column",
        "--channel",
        metavar="A[,B]",
        help="columns, variables or channels to read, by name or by number from 1, or all",
    )
    group.add_argument("--iq", action="store_true", help="read two of them as I and Q")
    group.add_argument(
        "--unscaled", action="store_true", help="read binary integers as they are, not scaled to ±1"
    )
    group.add_argument("--decimal", choices=["point", "comma"], help="a text file's decimal mark")
    group.add_argument(
        "--radix",
        type=int,
        choices=[2, 8, 10, 16],
        help="the base of a text file's samples, if the file does not state it",
    )
    group.add_argument(
        "--skip-lines",
        type=whole,
        default=0,
        metavar="N",
        help="ignore a text file's first N lines",
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", help="file to write, or - for standard output")
    group = parser.add_argument_group("writing")
    group.add_argument(
        "--out-format",
        type=str.lower,
        choices=formats.WRITTEN,
        metavar="FORMAT",
        help=f"if the name does not tell: {formats.listed(formats.WRITTEN)}",
    )
    group.add_argument(
        "--full-scale",
        type=positive,
        metavar="X",
        help="the sample value at an integer format's full scale (default: 1)",
    )


def request(args: argparse.Namespace) -> Request:
    return Request(args.column, args.iq, args.unscaled, args.decimal, args.skip_lines, args.radix)


def open_source(args: argparse.Namespace, stack: ExitStack) -> Input:
    """Open the input that `add_input` describes; --samp-rate overrides the file's."""
    source = open_input(args.input, args.format, request(args), stack)
    stored = source.signal.samp_rate
    if args.samp_rate:
        if stored and not same_rate(stored, args.samp_rate):
            warnings.warn(
                f"using --samp-rate {args.samp_rate:.9g}, though the file says {stored:.9g}",
                stacklevel=2,
            )
        source.signal.samp_rate = args.samp_rate
    return source
