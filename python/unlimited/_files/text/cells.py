# SPDX-License-Identifier: GPL-3.0-or-later
"""Split a line into cells, and read a cell as a number."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from ..model import FileError

NUMBER = r"[-+]?\d+(?:\.\d*|,\d+)?(?:[eE][-+]?\d+)?"
GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in [(",", "."), (".", ",")]
}
# From PicoScope, Arduino's print, Audacity and Microsoft's C library.
_OUT_OF_RANGE = re.compile(r"[-+]?(∞|ovf|\[-inf\]|1[.,]#(INF|IND|[QS]NAN)\d*)|-?nan\(ind\)")
_MISSING = re.compile(r"|n/?a|null|none|-+|#[A-Z/0]+[!?]?", re.IGNORECASE)
_UNKNOWN_BITS = re.compile(r"[\da-f]*[xz][\da-fxz]*", re.IGNORECASE)
_SPACED_IMAGINARY = re.compile(r"(?<=[\d.]) {1,8}([-+]) {0,8}(?=[\d.]+(?:[eE][-+]?\d+)?[ij]\b)")
_MONITOR_TIME = re.compile(r"\s*\d\d:\d\d:\d\d\.\d+ -> ")  # from Arduino's serial monitor


def is_out_of_range(cell: str) -> bool:
    return _OUT_OF_RANGE.fullmatch(cell.strip()) is not None


def is_missing(cell: str, radix: int = 10) -> bool:
    cell = cell.strip()
    if radix != 10 and _UNKNOWN_BITS.fullmatch(cell):
        return True
    return _MISSING.fullmatch(cell) is not None or is_out_of_range(cell)


def cell_of(row: list[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def radix_hint(cells: list[str]) -> str:
    """The end of a message about cells that are not decimal numbers."""
    letters = [cell for cell in cells if not cell.strip().isdigit()]
    is_hex = any(_whole(cell, 16) is not None for cell in letters)
    return ": give --radix 16 if that is hexadecimal" if is_hex else ""


def last_digit(cell: str) -> float | None:
    """What a number's last printed digit is worth."""
    with suppress(InvalidOperation):
        exponent = Decimal(cell.replace(",", ".")).as_tuple().exponent
        if isinstance(exponent, int):
            return float(f"1e{exponent}")
    return None


def _whole(cell: str, radix: int) -> float | None:
    try:
        return float(int(cell, radix))
    except (ValueError, OverflowError):
        return None


def _complex(cell: str) -> complex | None:
    """Read `(1+2j)` as NumPy and pandas write it, or `1 + 2i` as MATLAB does."""
    bare = cell.strip().removeprefix("(").removesuffix(")").strip()
    if not bare.endswith(("i", "j")) or not re.search(r"\d|nan|inf", bare, re.IGNORECASE):
        return None
    parts = re.split(r"([-+])", bare[:-1])
    try:
        return complex("".join(map(str.strip, parts)).replace("+-", "-") + "j")
    except ValueError:
        return None


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for runs of white space
    decimal_comma: bool = False

    def split(self, text: str) -> list[str]:
        if not self.separator and ("i" in text or "j" in text):
            text = _SPACED_IMAGINARY.sub(r"\1", text)
        if self.separator and ">" in text and (time := _MONITOR_TIME.match(text)):
            text = text[time.end() :]
        if '"' not in text:
            return text.split(self.separator)
        quoted = text if self.separator else text.strip()
        try:
            return next(
                csv.reader([quoted], delimiter=self.separator or " ", skipinitialspace=True)
            )
        except csv.Error as error:
            raise FileError(f"is not a table ({error})") from None

    def number(self, cell: str, radix: int = 10) -> complex | None:
        """A float, or a complex number if the cell is written as one."""
        if radix != 10:
            return _whole(cell, radix)
        thousands = "." if self.decimal_comma else ","
        if thousands in cell:
            if not GROUPED[thousands].fullmatch(cell.strip()):
                return None
            cell = cell.replace(thousands, "")
        cell = cell.replace(",", ".")
        try:
            return float(cell)
        except ValueError:
            return _whole(cell, 16) if "0x" in cell.lower() else _complex(cell)

    def real(self, cell: str) -> float | None:
        value = self.number(cell)
        return value if isinstance(value, float) else None
