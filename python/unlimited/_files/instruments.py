# SPDX-License-Identifier: GPL-3.0-or-later
"""The words under which instruments and programs state things, and what each means."""

from __future__ import annotations

import re
from enum import Enum, auto
from functools import cache


class Means(Enum):
    # At the start of a line in a text file's header:
    RATE = auto()
    INTERVAL = auto()
    NAMES = auto()
    UNITS = auto()
    # As a column's heading:
    INTERVAL_BELOW = auto()
    BOOKKEEPING = auto()
    # As the name of a scalar beside an array:
    STORED_RATE = auto()
    STORED_INTERVAL = auto()
    UNITS_A_CODE = auto()
    VALUE_AT_ORIGIN = auto()
    CODE_AT_ORIGIN = auto()


# What it means, a pattern that ignores case, and who writes it.
_RULES = [
    (Means.RATE, r"sampl(?:e|ing)[ _]?(?:rate|freq\w*?)", "many"),
    (Means.RATE, r"samp_rate|fs(?=\s*[=:(\[])", "scripts"),
    (Means.INTERVAL, r"sampl(?:e|ing)[ _]?(?:interval|period)", "many"),
    (Means.INTERVAL, r"time interval", "Owon"),
    (Means.INTERVAL, r"hresolution", "Yokogawa"),
    (Means.NAMES, r"tracename", "Yokogawa"),
    (Means.UNITS, r"vunit", "Yokogawa"),
    (Means.INTERVAL_BELOW, r"increment", "Rigol"),
    (Means.BOOKKEEPING, r"sample in (?:buffer|window)|trigger", "Vivado"),
    (Means.STORED_RATE, r"fs|sr|rate|samp(?:le|ling)?_?rate|sampling_?frequency", "scripts"),
    (Means.STORED_INTERVAL, r"dt|sampl(?:e|ing)_?interval", "scripts"),
    (Means.STORED_INTERVAL, r"t_?interval", "PicoScope"),
    (Means.STORED_INTERVAL, r"x_?inc(?:rement)?", "Keysight"),
    (Means.UNITS_A_CODE, r"y_?inc(?:rement)?", "Keysight"),
    (Means.VALUE_AT_ORIGIN, r"y_?(?:org|origin)", "Keysight"),
    (Means.CODE_AT_ORIGIN, r"y_?ref(?:erence)?", "Keysight"),
]


@cache
def pattern(meaning: Means) -> str:
    return "|".join(words for means, words, _ in _RULES if means is meaning)


def says(word: str, meaning: Means) -> bool:
    return re.fullmatch(pattern(meaning), word.strip(), re.IGNORECASE) is not None
