# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink, with headers inline or detached in NAME.hdr.

A header is a serialized PMT dictionary. The fields are read here, because the PMT library trusts
the lengths that a damaged file gives it.
"""

from __future__ import annotations

import math
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any, NamedTuple

from .model import Block, FileError, Request, Signal, check_channels, warn
from .raw import Packing, read_blocks

DETACHED = ".hdr"
HEADER_BYTES = 149  # METADATA_HEADER_SIZE; a dictionary of extra fields follows
_MOST_EXTRA_BYTES = 1 << 20  # that are searched for tags
_TYPES = [("i", 1), ("i", 2), ("i", 4), ("i", 4), ("i", 8), ("f", 4), ("f", 8)]  # gr_file_types
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}  # by their tags in pmt_serial_tags.h
_TRUE = 0
_KEY = re.compile(rb"\x07\x02\x00(.)", re.DOTALL)


class _Header(NamedTuple):
    item: tuple[int, bool, int]  # its type, whether it is complex, and its bytes
    samp_rate: float
    time: tuple[int, float]
    frequency: float | None
    data_bytes: int
    keys: list[bytes]  # of the tags so far, the latest first


class _Segment(NamedTuple):
    header: _Header
    offset: int
    size: int


def _entry(key: str) -> bytes:
    """A dictionary entry's bytes up to its value: the tags of a pair and a symbol, and the key."""
    return b"\7\2" + struct.pack(">H", len(key)) + key.encode()


def is_header(start: bytes) -> bool:
    keys = ("strt", "bytes", "rx_rate")
    return start[1:4] == b"\7\2\0" and all(_entry(key) in start[:HEADER_BYTES] for key in keys)


def _value(data: bytes, key: str) -> bytes:
    return data.partition(_entry(key))[2]


def _number(value: bytes) -> Any:
    return struct.unpack_from(_NUMBERS[value[0]], value, 1)[0]


def _read_header(file: IO[bytes], end: int) -> _Header:
    position = file.tell()
    damaged = FileError(f"is truncated or damaged at the File Meta header at byte {position}")
    fixed = file.read(HEADER_BYTES)
    try:
        size, data_bytes, kind, item_bytes = (
            int(_number(_value(fixed, key))) for key in ("strt", "bytes", "type", "size")
        )
        item = kind, _value(fixed, "cplx")[0] == _TRUE, item_bytes
        samp_rate = float(_number(_value(fixed, "rx_rate")))
        _, seconds, fraction = struct.unpack_from(">xIxQxd", _value(fixed, "rx_time"))
        if not HEADER_BYTES <= size <= end - position or min(data_bytes, kind, item_bytes - 1) < 0:
            raise damaged
        extras = file.read(min(size - HEADER_BYTES, _MOST_EXTRA_BYTES))
        tuned = _value(extras, "rx_freq")
        frequency = _number(tuned) if tuned and tuned[0] in _NUMBERS else None
    except (LookupError, OverflowError, ValueError, struct.error):
        raise damaged from None
    file.seek(position + size)
    keys = [extras[at.end() : at.end() + at[1][0]] for at in _KEY.finditer(extras)]
    return _Header(item, samp_rate, (seconds, fraction), frequency, data_bytes, keys)


def _segments(headers: IO[bytes], data: IO[bytes]) -> Iterator[_Segment]:
    """A flowgraph that is killed leaves its last header with a size of 0."""
    inline = headers is data
    end, data_end = (file.seek(0, os.SEEK_END) for file in (headers, data))
    position = offset = 0
    while position < end:
        headers.seek(position)
        header = _read_header(headers, end)
        position = headers.tell()
        offset = position if inline else offset
        size, left = header.data_bytes, data_end - offset
        if size > left:
            raise FileError(f"is truncated: its last segment has {left} of its {size} bytes")
        last = not size and not is_header(headers.read(HEADER_BYTES)) if inline else position == end
        if last and size < left:
            warn("the last File Meta header was left unfinished, so the file is read to its end")
            yield _Segment(header, offset, left - left % header.item[2])
            return
        if size:
            yield _Segment(header, offset, size)
        offset += size
        position = offset if inline else position


def _packing(header: _Header, named: Packing | None) -> Packing:
    """`named` is what the extension implies. It settles what the header leaves open."""
    kind, is_complex, item_bytes = header.item
    if kind < len(_TYPES):
        stated = Packing(*_TYPES[kind], is_complex)
        if named and named.kind == "u" and replace(named, kind="i") == stated:
            stated = named
        if item_bytes % stated.frame_bytes == 0:
            check_channels(channels := item_bytes // stated.frame_bytes)
            if channels > 1:
                warn(
                    f"vectors of {channels} are read as channels: give --format to read one stream"
                )
            return replace(stated, channels=channels)
    if named:
        return named
    raise FileError(
        f"its File Meta header gives a type that does not fit its {item_bytes}-byte items: "
        "give --format"
    )


def _tagged_gap(old: _Header, new: _Header) -> bool:
    """Every later header repeats a tag. One that comes again moves to the front."""
    if b"gap" not in new.keys or b"gap" not in old.keys:
        return b"gap" in new.keys
    if new.keys == old.keys:
        return new.keys[0] == b"gap" and new.time == old.time
    return not set(old.keys[: old.keys.index(b"gap")]) <= set(new.keys[: new.keys.index(b"gap")])


def _with_gaps(segments: Iterator[_Segment]) -> Iterator[tuple[_Segment, bool]]:
    """Mark the segments that are tagged as gaps or retuned, or whose time does not run on.

    At a tag other than rx_time, the sink starts a segment without advancing its time. The times
    that it then works out lag by that much, and a radio's next rx_time does not.
    """
    before, lag = None, 0
    for segment in segments:
        gap = False
        if before:
            old, new = before.header, segment.header
            items = before.size // old.item[2]
            elapsed = (new.time[0] - old.time[0] + new.time[1] - old.time[1]) * old.samp_rate
            if new.time == old.time:
                lag += items
            elif not abs(elapsed - items) < 0.5:
                gap, lag = not abs(elapsed - items - lag) < 0.5, 0
            gap |= new.frequency != old.frequency or _tagged_gap(old, new)
        yield segment, gap
        before = segment


def read(
    headers: IO[bytes], data: IO[bytes], request: Request, named: Packing | None, forced: bool
) -> Signal:
    """`headers` is `data` if they are inline. If `forced`, `named` overrides their type."""
    first, size = None, 0
    for header, _, segment_bytes in _segments(headers, data):
        first = first or header
        if (header.item, header.samp_rate) != (first.item, first.samp_rate) and size:
            raise FileError(
                f"changes its type or rate ({first.samp_rate:.9g} to {header.samp_rate:.9g}) after "
                f"{size // first.item[2]} samples: split it there"
            )
        size += segment_bytes
    if first is None:
        raise FileError("holds no samples")
    packing = named if named and forced else _packing(first, named)

    def blocks() -> Iterator[Block]:
        for segment, gap in _with_gaps(_segments(headers, data)):
            data.seek(segment.offset)
            parts = read_blocks(data, packing, request, packing.count(segment.size))
            for index, part in enumerate(parts):
                yield Block(part.samples, gap and not index)

    samp_rate = first.samp_rate if 0 < first.samp_rate < math.inf else None
    return Signal(blocks(), packing.count(size), samp_rate, integers=packing.kind != "f")
