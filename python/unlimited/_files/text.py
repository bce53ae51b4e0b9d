# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV and plain text, as instruments, spreadsheets and people save them."""

from __future__ import annotations

import codecs
import csv
import io
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO

import numpy as np

from .axis import find_axis
from .model import Block, FileError, Metadata, Request, Shape, Signal
from .scaling import split_iq
from .text_layout import Layout, Line, find_layout, is_comment, is_missing

_HEAD_LINES = 4096
_BLOCK_LINES = 16384
_LONG_ROW = 16


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if start.count(0) < 0.6 * len(start) and high_bytes.count(0) > 0.9 * len(high_bytes):
            return name
    if b"\0" in start:
        raise FileError("is binary, not text: name its format with --format")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every code page; only labels can differ
    return "utf-8-sig"


def _lines(file: io.BufferedReader, skip: int) -> Iterator[Line]:
    text = io.TextIOWrapper(file, _encoding(file.peek(4)[:4096]), errors="replace")
    for number, line in enumerate(text, 1):
        if number > skip and line.strip():
            plain = line if line.isascii() else unicodedata.normalize("NFKC", line)
            yield number, plain.rstrip("\n").replace("\N{MINUS SIGN}", "-")


def _rows(lines: Iterable[Line], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    needed = max(layout.labels) + 1
    for number, text in lines:
        if number < layout.first_line or is_comment(text):
            continue
        row = layout.dialect.split(text)
        if not "".join(row).strip():
            continue
        if len(row) < needed or "".join(row[layout.width :]).strip():
            cause = "is cut short" if len(row) < needed else "has too many fields"
            raise FileError(f"line {number} {cause}: {text.strip()[:60]!r}")
        yield number, row


def _chunks(lines: Iterable[Line], layout: Layout, columns: list[int]) -> Iterator[np.ndarray]:
    warned = False
    parse = layout.dialect.number

    def blank(number: int, cell: str) -> float:
        nonlocal warned
        if not is_missing(cell):
            raise FileError(
                f"line {number}: {cell.strip()[:40]!r} is not a number"
                + (
                    " (if this is a header, give --skip-lines)"
                    if number == layout.first_line
                    else ""
                )
            )
        if not warned:
            warned = True
            warnings.warn(f"missing values, first on line {number}, are read as NaN", stacklevel=2)
        return np.nan

    rows = _rows(lines, layout)
    while values := [
        blank(number, row[column]) if (value := parse(row[column])) is None else value
        for number, row in islice(rows, _BLOCK_LINES)
        for column in columns
    ]:
        yield np.array(values).reshape(-1, len(columns))


def read(file: io.BufferedReader, request: Request) -> Signal:
    lines = _lines(file, request.skip_lines)
    head = list(islice(lines, _HEAD_LINES))
    if not head:
        raise FileError("is empty")
    try:
        layout = find_layout(head, request.decimal)
        rows = [row for _, row in _rows(head, layout)]
    except csv.Error as error:
        raise FileError(f"is not a table ({error})") from None
    if len(rows) == 1 and len(layout.labels) >= _LONG_ROW:  # a vector saved as one row
        head = [(layout.first_line, cell) for cell in rows[0]]
        layout = replace(layout, labels={0: []}, width=1)
        rows = [[cell] for cell in rows[0]]
    for name in (request.columns or "").split(","):
        if name and (cell := layout.others.get(name.strip().casefold())) is not None:
            raise FileError(f"column {name} holds {repr(cell) if cell else 'nothing'}, not numbers")
    heads = {
        column: np.array([layout.dialect.number(row[column]) for row in rows], np.float64)
        for column in layout.labels
    }
    axis = find_axis(layout.labels, heads)
    chosen = request.choose(layout.labels, axis.column if axis else None)
    if axis and axis.column not in chosen:
        chunks = _chunks(chain(head, lines), layout, [axis.column, *chosen])
        signal = axis.signal((chunk[:, 0], chunk[:, 1:]) for chunk in chunks)
    else:
        signal = Signal(map(Block, _chunks(chain(head, lines), layout, chosen)))
    signal.samp_rate = signal.samp_rate or layout.samp_rate
    return signal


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
