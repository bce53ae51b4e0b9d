# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that several commands share."""

from __future__ import annotations

import argparse
import math
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from decimal import Decimal
from typing import Any, NoReturn

from .._files import formats
from .._files.model import Request
from .._files.reading import Input, open_input

_EXPONENTS = {"n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_QUANTITY = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?) ?([nuµμmkKMG]?)(?:Hz|S/s|sps|V)?"
)


class UsageError(Exception):
    """The command line is wrong or incomplete."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")

    def parse(self, argv: Sequence[str]) -> argparse.Namespace:
        """Parse `argv`, where argparse alone would take a value like -200k for a flag."""
        words: list[str] = []
        for word in argv:
            if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-\.?\d", word):
                words[-1] += f"={word}"
            else:
                words.append(word)
        return self.parse_args(words)


def quantity(text: str) -> float:
    match = _QUANTITY.fullmatch(text.strip())
    value = float(Decimal(match[1]).scaleb(_EXPONENTS[match[2]])) if match else math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 0.4, 100k or 2.4M")
    return value


def positive(text: str) -> float:
    if (value := quantity(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,18}", text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 up, not {text!r}")
    return int(text)


# By the library's name for each. None of them has a default here, so that a recording's
# metadata, and then the library, can supply what the user leaves out.
_SETTINGS: dict[str, dict[str, Any]] = {
    "threshold": {"type": positive, "metavar": "X", "help": "the converter folds at ±X"},
    "samp_rate": {"type": positive, "metavar": "HZ", "help": "samples per second"},
    "max_freq": {"type": quantity, "metavar": "HZ", "help": "highest frequency in the signal"},
    "min_freq": {
        "type": quantity,
        "metavar": "HZ",
        "help": "lower band edge; may be negative for I/Q",
    },
    "max_amplitude": {"type": positive, "metavar": "X", "help": "a generous bound on the signal"},
    "bits": {"type": whole, "metavar": "N", "help": "the converter's resolution, 1 to 24"},
    "noise_rms": {"type": quantity, "metavar": "X", "help": "noise besides that of --bits"},
    "method": {"choices": ["auto", "differences", "predict", "search"], "help": "default: auto"},
    "start": {
        "choices": ["blind", "rest"],
        "help": "rest: the signal begins within the threshold (default: blind)",
    },
    "order": {"type": whole, "metavar": "N", "help": "override the chosen order"},
    "adapt": {"action": "store_const", "const": True, "help": "learn the signal's spectrum"},
}
SETTINGS = tuple(_SETTINGS)
NEEDED = ("threshold", "samp_rate", "max_freq", "max_amplitude")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_settings(
    parser: argparse.ArgumentParser, names: Sequence[str], required: Sequence[str] = ()
) -> None:
    group = parser.add_argument_group("settings")
    for name in names:
        group.add_argument(flag(name), required=name in required, **_SETTINGS[name])


def given(args: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", help="file to read, or - for standard input")
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=formats.READ,
        metavar="FORMAT",
        help=f"if the name does not tell: {', '.join(formats.READ)}",
    )
    group.add_argument(
        "--column",
        "--channel",
        metavar="A[,B]",
        help="columns, variables or channels to read, by name or by number from 1",
    )
    group.add_argument("--iq", action="store_true", help="read two of them as I and Q")
    group.add_argument(
        "--unscaled", action="store_true", help="read binary integers as they are, not scaled to ±1"
    )
    group.add_argument("--decimal", choices=["point", "comma"], help="a text file's decimal mark")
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
        help=f"if the name does not tell: {', '.join(formats.WRITTEN)}",
    )
    group.add_argument(
        "--full-scale",
        type=positive,
        metavar="X",
        help="the sample value at an integer format's full scale (default: 1)",
    )


def open_source(args: argparse.Namespace, stack: ExitStack) -> Input:
    """Open the input that `add_input` describes; --samp-rate overrides the file's."""
    request = Request(args.column, args.iq, args.unscaled, args.decimal, args.skip_lines)
    source = open_input(args.input, args.format, request, stack)
    stored = source.signal.samp_rate
    if args.samp_rate:
        if stored and not math.isclose(stored, args.samp_rate, rel_tol=1e-3):
            warnings.warn(
                f"using --samp-rate {args.samp_rate:.9g}, though the file says {stored:.9g}",
                stacklevel=2,
            )
        source.signal.samp_rate = args.samp_rate
    return source
