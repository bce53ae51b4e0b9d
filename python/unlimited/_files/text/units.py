# SPDX-License-Identifier: GPL-3.0-or-later
"""Values that carry their own unit, whose SI prefix may change from row to row."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ..model import FileError
from .cells import Dialect, cell_of
from .lines import excerpt

Row = tuple[int, list[str]]  # its line's number, and a cell for each column up to the last labelled

_EXPONENTS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
UNIT = rf"[{''.join(_EXPONENTS)}]?(?:V(?:DC|AC)?|A(?:DC|AC)?|W|F|Hz|s|Pa|N|T|g|Ω|Ω|[Oo]hms?)"


def _parts(unit: str) -> tuple[int, str] | None:
    if not re.fullmatch(UNIT, unit):
        return None
    prefix = unit[0] if unit[0] in _EXPONENTS else ""
    return _EXPONENTS[prefix], unit[len(prefix) :]


def common_unit(cells: Iterable[str]) -> str | None:
    """The one that these cells name, without a prefix if that varies. None if they are no units."""
    units = list(dict.fromkeys(filter(None, cells)))
    if not (known := [parts for unit in units if (parts := _parts(unit))]):
        return None
    return units[0] if len(units) == 1 else known[0][1]


def converted(
    rows: Iterable[Row], dialect: Dialect, units: dict[int, tuple[int, str]]
) -> Iterator[Row]:
    """`units` gives, for a column, the cell that holds each value's unit, and the unit wanted."""
    for number, row in rows:
        for column, (place, wanted) in units.items():
            unit = cell_of(row, place)
            if unit == wanted or (value := dialect.real(row[column])) is None:
                continue
            own, common = _parts(unit), _parts(wanted)
            if not (own and common and own[1] == common[1]):
                raise FileError(f"line {number} has the unit {excerpt(unit)}, not {wanted}")
            text = f"{value * 10.0 ** (own[0] - common[0]):.15g}"
            row[column] = text.replace(".", ",") if dialect.decimal_comma else text
        yield number, row
