# SPDX-License-Identifier: GPL-3.0-or-later
"""Work out a table's separator and decimal mark."""

from __future__ import annotations

import re

from ..model import FileError
from .cells import GROUPED, NUMBER, Dialect
from .lines import Line, excerpt, is_comment

_ASK = "give --decimal comma or --decimal point"


def most(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def body_of(lines: list[Line]) -> list[str]:
    """The later half of the lines that hold a digit, which is clear of any header."""
    numeric = [text for _, text in lines if re.search(r"\d", text) and not is_comment(text)]
    return numeric[len(numeric) // 2 :]


def find_separator(body: list[str]) -> str | None:
    unquoted = [re.sub(r'"[^"]*"', "0", text) for text in body]
    for separator in ";\t|":
        if most([separator in text.strip() for text in unquoted]):
            return separator
    if most([re.fullmatch(rf"\s*{NUMBER}(\s+{NUMBER})+\s*", t) is not None for t in unquoted]):
        return None
    return next((mark for mark in ",;" if most([mark in text for text in unquoted])), None)


def _comma_is_decimal(lines: list[Line], body: list[str]) -> bool:
    """Decide whether lines like `12,5` are one number or two."""
    above = [text for _, text in lines if re.search(r"[^\W\deE]", text) and not is_comment(text)]
    if any(re.match(r"\s*-0,", text) for text in body):
        return True
    if above and "," in above[-1]:
        return False
    # A program that writes 12 for 12,0 ends no decimal in a zero. The last line may just be cut.
    whole = any("," not in text for text in body[:-1])
    if whole and not any(re.search(r",\d*0\s*$", text) for text in body):
        return True
    raise FileError(f"{excerpt(body[0])} may be one number or two columns: {_ASK}")


def find_dialect(lines: list[Line], body: list[str], decimal: str | None) -> Dialect:
    separator = find_separator(body)
    uncut = [*body[:-1], *(text.rstrip(",-") or "0" for text in body[-1:] if len(body) > 1)] or body
    one_number = all(re.fullmatch(rf"\s*{NUMBER}\s*", text) and "." not in text for text in uncut)
    if separator == "," and one_number:
        comma = decimal == "comma" if decimal else _comma_is_decimal(lines, body)
        return Dialect(None if comma else separator, comma)
    if decimal:
        return Dialect(separator, decimal == "comma")
    cells = [cell.strip() for text in body for cell in Dialect(separator).split(text)]
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell)]
    commas = [cell for cell in numbers if re.fullmatch(r"[^,]*,[^.,]+", cell)]
    # Semicolons come from places where 1.250 may be over a thousand.
    marked = commas or [cell for cell in numbers if separator == ";" and "." in cell]
    if marked and all(GROUPED["," if commas else "."].fullmatch(cell) for cell in marked):
        raise FileError(
            f"the mark in {excerpt(marked[0])} may stand for decimals or thousands: {_ASK}"
        )
    complex_commas = any(re.search(r"\d,\d+[ij]\)?$", cell[-40:]) for cell in cells)
    return Dialect(separator, bool(commas) or complex_commas)
