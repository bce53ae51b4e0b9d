# SPDX-License-Identifier: GPL-3.0-or-later
"""Write CSV and plain text."""

from __future__ import annotations

from typing import IO

import numpy as np

from ..model import Metadata, Shape
from ..scaling import split_iq


class TextWriter:
    """Numbers with the digits to read back exactly. CSV adds a header, and times if it can."""

    def __init__(self, file: IO[bytes], shape: Shape, as_csv: bool) -> None:
        self._file, self._shape, self._length = file, shape, 0
        self._separator = "," if as_csv else " "
        self._samp_rate = shape.samp_rate if as_csv else None
        if as_csv:
            rails = ["i", "q"] if shape.dtype.kind == "c" else ["value"]
            numbers = range(1, shape.channels + 1) if shape.channels > 1 else [""]
            names = [f"{rail}{number}" for number in numbers for rail in rails]
            file.write(",".join(["time_s"] * bool(self._samp_rate) + names).encode() + b"\n")

    def write(self, samples: np.ndarray) -> None:
        table = split_iq(samples).astype(np.float64)
        if self._samp_rate:
            times = (self._length + np.arange(len(samples))) / self._samp_rate
            table = np.column_stack([self._shape.start_time + times, table])
        self._length += len(samples)
        text = "".join(self._separator.join(map(repr, row)) + "\n" for row in table.tolist())
        self._file.write(text.encode())
        self._file.flush()

    def finish(self, metadata: Metadata) -> None:
        """Text has no header to complete."""
