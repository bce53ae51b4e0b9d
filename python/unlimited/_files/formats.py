# SPDX-License-Identifier: GPL-3.0-or-later
"""The names of the formats, and the format and rate that a file name implies."""

from __future__ import annotations

import re
from pathlib import Path

from . import raw
from .model import FileError, warn
from .staging import PIPE

WRITTEN = ["sigmf", "wav", "npy", "csv", "txt", *raw.FORMATS]
READ = ["mat", "npz", "sdriq", *WRITTEN]
_EXTENSIONS = {
    "sigmf-meta": "sigmf",
    "sigmf-data": "sigmf",
    "wave": "wav",
    "rf64": "wav",
    "bw64": "wav",
    "tsv": "txt",
    "lvm": "txt",
    "log": "txt",
    "cfile": "cf32",
    "fc32": "cf32",
    "sc16": "cs16",
    "sc8": "cs8",
}
_ONLY_READ = {"bw64", "lvm", "log", "raw", "gz", "bz2", "xz", "zip"}
_COMPRESSED_SIGMF = re.compile(r"\.sigmf(\.tar)?\.(gz|bz2|xz|zip)$", re.IGNORECASE)
_GQRX = re.compile(r"_\d{8}_\d{6}_\d+_(\d+)_fc(?![a-z])", re.IGNORECASE)
_QUANTITY = re.compile(
    r"(?<![^\W_])(?:(\d{1,3})[_,](?=\d+[a-z]))?(\d+(?:\.\d+)?)([a-z]+)(?![^\W_])"
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def listed(names: list[str]) -> str:
    return ", ".join(name for name in names if not name.endswith("be")) + " (s16be: big-endian)"


def implied_format(name: str) -> str | None:
    path = Path(name)
    extension = path.suffix[1:].lower()
    if _COMPRESSED_SIGMF.search(path.name):
        return "sigmf"
    if extension == "raw" and _GQRX.search(path.name):
        return "cf32"
    implied = _EXTENSIONS.get(extension, extension)
    return implied if implied in READ else None


def implied_rate(name: str) -> float | None:
    """The rate in a raw file's name, as gqrx and rtl_433 write it."""
    stem = Path(name).stem.lower()
    if match := _GQRX.search(stem):
        return float(match[1]) or None
    numbers = {match[3]: match for match in _QUANTITY.finditer(stem)}
    # Alone, 10k may as well be a tone, and 4sps a count of samples a symbol.
    tuned = bool(numbers.keys() & {"m", "mhz", "ghz"})
    for unit in ("ksps", "msps", "gsps", *(("k", "sps") if tuned else ())):
        if unit in numbers:
            return _rate(numbers[unit], _PREFIXES[unit.removesuffix("sps")]) or None
    return None


def _rate(match: re.Match[str], prefix: float) -> float:
    """A comma is a decimal point. So is an underscore, in a name that dashes divide."""
    whole, rest, _ = match.groups()
    alone = round(float(rest) * prefix, 3)
    if whole is None:
        return alone
    joined = round(float(f"{whole}.{rest}") * prefix, 3)
    comma, before = "," in match[0], match.string[: match.start()]
    rate, other = (joined, alone) if comma or before.endswith("-") else (alone, joined)
    if comma and len(rest) == 3:
        other = float(whole + rest) * prefix
    if not comma or len(rest) == 3:
        warn(f"the name's rate is taken for {rate:.9g}, not {other:.9g}: see --samp-rate")
    return rate


def format_of(name: str, known: list[str], flag: str) -> str:
    extension = Path(name).suffix[1:].lower()
    implied = implied_format(name)
    if implied not in known or (known is WRITTEN and extension in _ONLY_READ):
        cause = (
            "a pipe does not tell its format"
            if name == PIPE
            else f".{extension} can be read but not written"
            if implied
            else "the name does not tell the format"
        )
        raise FileError(f"{cause}: give {flag}, one of {listed(known)}")
    return str(implied)
