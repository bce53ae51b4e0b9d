# SPDX-License-Identifier: GPL-3.0-or-later
"""Audacity's Sample Data Export, whose stereo layouts are not tables until they are rearranged."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, takewhile, zip_longest

from ..model import FileError
from .lines import Line, first_lines

_HEADER_LINES = 12
_MOST_SAMPLES = 1_000_000  # that Audacity exports
_SCALE = re.compile(r"Sample values on (\w+) scale")
_DATA = re.compile(r"[-\d.,\t ]+")
_LEFT, _RIGHT = "Left Channel.", "Right Channel."


def _side_by_side(left: Iterable[Line], right: Iterable[Line]) -> Iterator[Line]:
    for one, other in zip_longest(left, right):
        if one is None or other is None:
            raise FileError("is cut short: its left and right channels differ in length")
        yield one[0], f"{one[1].strip()}\t{other[1].strip()}"


def _samples(lines: Iterable[Line], in_a_row: bool) -> Iterator[Line]:
    for number, text in lines:
        for cell in text.rstrip(", ").split(",") if in_a_row else [text]:
            yield number, cell


def as_table(lines: Iterator[Line]) -> Iterator[Line]:
    """The same lines, with the two channels side by side if Audacity wrote them apart."""
    start = first_lines(lines, _HEADER_LINES)
    header = list(takewhile(lambda line: not _DATA.fullmatch(line[1]), start))
    words = " ".join(text for _, text in header)
    if (scale := _SCALE.search(words)) and scale[1] == "dB":
        raise FileError(
            "holds levels in dB, which have lost the samples' signs: "
            "export it from Audacity again with the Linear measurement scale"
        )
    data = chain(start[len(header) :], lines)
    if "channels on alternate lines" in words:
        return chain(header, _side_by_side(data, data))
    if header and header[-1][1].strip() == _LEFT:
        in_a_row = "One row per channel" in words
        first = takewhile(lambda line: line[1].strip() != _RIGHT, data)
        left = list(islice(_samples(first, in_a_row), _MOST_SAMPLES + 1))
        return chain(header[:-1], _side_by_side(left, _samples(data, in_a_row)))
    return chain(header, data)
