# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that several commands share."""

from __future__ import annotations

import argparse
import math
import re
import shlex
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NoReturn

from .._calibrate import Calibration
from .._files.model import FileError
from .._unfold.channels import OWN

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


def listed(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return lambda text: [parse(word) for word in text.split(",")]


def load_calibration(name: str) -> Calibration:
    try:
        return Calibration.load(name)
    except ValueError as error:
        raise FileError(str(error)) from error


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
    "centre": {"type": quantity, "metavar": "X[,Q]", "help": "the sample value for no signal"},
    "calibration": {
        "metavar": "FILE",
        "help": "from calibrate --save; supplies threshold, centre, noise and the folds' shape",
    },
    "step_rms": {"type": quantity, "metavar": "X", "help": "random error in each fold's size"},
    "method": {"choices": ["auto", "differences", "predict", "search"], "help": "default: auto"},
    "start": {
        "choices": ["blind", "rest"],
        "help": "rest: the signal begins within the threshold (default: blind)",
    },
    "order": {"type": whole, "metavar": "N", "help": "override the chosen order"},
    "adapt": {"action": "store_const", "const": True, "help": "learn the signal's spectrum"},
}
SETTINGS = tuple(_SETTINGS)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def number(value: complex | list[Any]) -> str:
    """The text that is read as `value`."""
    if isinstance(value, list):
        return ",".join(map(number, value))
    if isinstance(value, complex):
        return f"{number(value.real)},{number(value.imag)}"
    plain = f"{value:.15g}"
    prefixed = [f"{Decimal(plain).scaleb(-_EXPONENTS[p]).normalize():f}{p}" for p in "Mk"]
    return min([plain, *(text for text in prefixed if text.lstrip("-")[0] != "0")], key=len)


def as_flags(settings: dict[str, Any]) -> str:
    words = []
    for name in filter(settings.__contains__, ("format", *SETTINGS)):
        words.append(flag(name))
        if (value := settings[name]) is not True:
            words.append(value if isinstance(value, str) else number(value))
    return shlex.join(words)


def add_settings(
    parser: argparse.ArgumentParser,
    names: Sequence[str],
    required: Sequence[str] = (),
    by_channel: bool = False,
) -> None:
    group = parser.add_argument_group("settings")
    for name in names:
        how = _SETTINGS[name]
        if by_channel and name in OWN:
            how = how | {"help": f"{how['help']}; or one for each channel, with commas"}
            how |= {"type": listed(how["type"])} if "type" in how else {}
        group.add_argument(flag(name), required=name in required, **how)


def given(args: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
