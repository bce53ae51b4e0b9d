# SPDX-License-Identifier: GPL-3.0-or-later
"""What an instrument states in a file's header: the sample rate, the radix, and decibels."""

from __future__ import annotations

import math
import re
from itertools import pairwise

from ..axis import seconds_in
from ..clock import rate_of
from ..instruments import Means, pattern, says
from .cells import NUMBER, Dialect, cell_of
from .lines import Line

_LINES, _CHARACTERS = 200, 200  # settings stand at the start of the first lines
_RATE = re.compile(
    rf"\W*(?:(?P<rate>{pattern(Means.RATE)})|{pattern(Means.INTERVAL)})"
    r"\s*(?:[(\[](?P<unit>[^)\]]*)[)\]])?(?P<gap>[\s:=,;\"]*)(?P<rest>[-+\d].*)",
    re.IGNORECASE,
)
_BELOW = re.compile(pattern(Means.INTERVAL_BELOW), re.IGNORECASE)
_VALUE = re.compile(
    rf"(\d{{1,3}}(?:(?: \d{{3}})+|(?:[.,]\d{{3}}){{2,}})(?!\d)|{NUMBER})[\s,;\"]*([^\s,;\"]*)"
)
_RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|sa?/s(?:ec)?|sps|samples(?:/s(?:ec)?)?|)")
_RADIXES = {
    **dict.fromkeys(["hex", "hexadecimal"], 16),
    **dict.fromkeys(["binary", "bin"], 2),
    **dict.fromkeys(["octal", "oct"], 8),
    **dict.fromkeys(["signed", "unsigned", "decimal", "dec", "real", "signed magnitude"], 10),
    **dict.fromkeys(["signed decimal", "unsigned decimal"], 10),
}
_RADIX_MARK = re.compile(r"radix\W+")
_DECIBEL_LINE = re.compile(r"\bdB\w{0,2}[ -]scale|(values?|units?)\W+(in )?dB", re.IGNORECASE)
_DECIBEL_LABEL = re.compile(r"(?<![^\W_])dB(m|FS|[uμm]?V|[WucrA]|SPL)?(?![^\W_])|(?i:[(\[_]db)")


def _rate_in(text: str, dialect: Dialect) -> float | None:
    if not (match := _RATE.match(text[:_CHARACTERS])):
        return None
    in_cells = dialect.separator == "," and "," in match["gap"]
    if not (number := _VALUE.match(match["rest"].replace(",", ";" if in_cells else ","))):
        return None
    value = dialect.real(number[1].replace(" ", ""))
    if value is None or not 0 < value < 1e290:
        return None
    unit = match["unit"] or (number[2].rstrip(".") if re.match(r"[^\W\d]", number[2]) else "")
    if not match["rate"]:
        return rate_of(value * (seconds_in(unit or "s") or math.nan))
    prefix = _RATE_UNIT.fullmatch(unit)
    return value * {"": 1, "K": 1e3, "M": 1e6, "G": 1e9}[prefix[1].upper()] if prefix else None


def states_rate(text: str) -> bool:
    return _RATE.match(text[:_CHARACTERS]) is not None


def stated_rate(lines: list[Line], dialect: Dialect) -> float | None:
    """Read a sample rate or interval from a file's first lines."""
    texts = [text for _, text in lines[:_LINES]]
    for above, below in pairwise(texts):
        for column, name in enumerate(dialect.split(above if _BELOW.search(above) else "")):
            if says(name, Means.INTERVAL_BELOW):
                step = dialect.real(cell_of(dialect.split(below), column))
                if (rate := rate_of(step or 0)) and dialect.real(
                    cell_of(dialect.split(below), 0)
                ) is None:
                    return rate
    return next(filter(None, (_rate_in(text, dialect) for text in texts)), None)


def radixes_in(row: list[str]) -> dict[int, int | None] | None:
    """Each column's radix, if this is a logic analyser's row of them. None marks text."""
    cells = [cell.strip().casefold() for cell in row]
    words = {k: _RADIX_MARK.sub("", cell) for k, cell in enumerate(cells) if cell}
    known = [word in _RADIXES for word in words.values()]
    unmarked = len(known) > 1 and all(known) and "".join(row).isupper()
    if unmarked or (any(known) and any(map(_RADIX_MARK.match, cells))):
        return {column: _RADIXES.get(word) for column, word in words.items()}
    return None


def decibels_stated(header: list[Line], labels: list[str]) -> str | None:
    """The label or header line which says that a column is in decibels."""
    lines = [text[:_CHARACTERS] for _, text in header]
    found = list(filter(_DECIBEL_LINE.search, lines))
    named = [label for label in labels if len(label.split()) < 5 and _DECIBEL_LABEL.search(label)]
    return next(iter(found + named), None)
