# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode a text file into numbered lines."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from functools import partial

from ..limits import MOST_LINE_CHARACTERS
from ..model import FileError

Line = tuple[int, str]  # its number in the file, and its text

COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # in a log saved from a terminal
_FIELD_EDGE = ("", ",", ";", "\t", "|")
_MOST_QUOTED_LINES = 1000
_HEAD_CHARACTERS = 1 << 21
_FEWEST_HEAD_LINES = 4


def is_comment(text: str) -> bool:
    return COMMENT.match(text) is not None


def excerpt(text: str) -> str:
    return repr(text.strip()[:60])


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


def _decoded(file: io.BufferedReader, skip: int) -> Iterator[Line]:
    text = io.TextIOWrapper(file, _encoding(file.peek(4)[:4096]), errors="replace")
    for number, line in enumerate(iter(partial(text.readline, MOST_LINE_CHARACTERS + 1), ""), 1):
        plain = line.rstrip("\n")
        if len(plain) > MOST_LINE_CHARACTERS:
            raise FileError(
                f"line {number} is longer than the limit of {MOST_LINE_CHARACTERS} characters: "
                "save one sample a line"
            )
        if "\x1b" in plain:
            plain = _COLOUR.sub("", plain)
        if number > skip and plain.strip():
            if not plain.isascii():
                plain = unicodedata.normalize("NFKC", plain).replace("\N{MINUS SIGN}", "-")
            yield number, plain


def _opens_quote(text: str) -> bool:
    """Whether the line ends inside a quoted field. An inch mark or a ditto mark opens none."""
    if text.count('"') % 2 == 0 or is_comment(text):
        return False
    before, _, inside = text.replace('""', "").rpartition('"')
    return bool(inside) and before.rstrip(" ")[-1:] in _FIELD_EDGE


def _closes_quote(text: str) -> bool:
    return text.replace('""', "").partition('"')[2].lstrip(" ")[:1] in _FIELD_EDGE


def read_lines(file: io.BufferedReader, skip: int) -> Iterator[Line]:
    """The lines that are not blank. A line break inside a quoted field becomes a space."""
    held: list[Line] = []  # since a quote was opened
    size = 0
    for line in _decoded(file, skip):
        text = line[1]
        if held:
            size += len(text)
            ends = text.count('"') % 2
            if ends and _closes_quote(text):
                yield held[0][0], " ".join(part for _, part in [*held, line])
                held.clear()
                continue
            if not ends and len(held) < _MOST_QUOTED_LINES and size <= MOST_LINE_CHARACTERS:
                held.append(line)
                continue
            yield from held
            held.clear()
        if '"' in text and _opens_quote(text):
            held.append(line)
            size = len(text)
        else:
            yield line
    yield from held


def first_lines(lines: Iterator[Line], count: int) -> list[Line]:
    """Take `count` lines, or fewer if they are long."""
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line[1])
        if len(head) == count or (size > _HEAD_CHARACTERS and len(head) >= _FEWEST_HEAD_LINES):
            break
    return head
