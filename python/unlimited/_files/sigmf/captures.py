# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's captures lie in its dataset, and which of them follow a gap."""

from __future__ import annotations

import re
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from ..extension import GAP
from ..model import Metadata, warn
from ..raw import Packing
from .metadata import first_index, samp_rate_of, whole

Capture = dict[str, Any]

_START, _INDEX, _TIME = "core:sample_start", "core:global_index", "core:datetime"
_TIME_RESOLUTION = 1e-6  # seconds; what most recorders print


class Segment(NamedTuple):
    header_bytes: int
    length: int
    after_gap: bool


def _seconds(capture: Capture) -> Decimal | None:
    match = re.fullmatch(r"(.{19})(\.\d{1,30})?Z", str(capture.get(_TIME)))
    try:
        since = datetime.fromisoformat(match[1] if match else "") - datetime.min
    except (ValueError, TypeError):
        return None
    return Decimal(round(since.total_seconds())) + Decimal((match and match[2]) or 0)


def _follows_on(before: Capture, after: Capture, samp_rate: float | None) -> bool:
    """The specification reads captures as one unless they differ in a field that matters."""
    if after.get(GAP) or before.get("core:frequency") != after.get("core:frequency"):
        return False
    if _INDEX in before or _INDEX in after:
        lost = [whole(c, _INDEX) - whole(c, _START) if _INDEX in c else 0 for c in (before, after)]
        if lost[0] != lost[1]:
            return False
        if _INDEX in before and _INDEX in after:
            return True
    if after.get(_TIME) in (None, before.get(_TIME)):
        return True
    first, second = _seconds(before), _seconds(after)
    if first is None or second is None or not samp_rate:
        return False
    late = float(second - first) - (whole(after, _START) - whole(before, _START)) / samp_rate
    return abs(late) <= max(0.5 / samp_rate, _TIME_RESOLUTION)


def find_segments(metadata: Metadata, packing: Packing, size: int) -> list[Segment]:
    """Divide a dataset of `size` bytes. Captures past its end are taken out of `metadata`."""
    captures = metadata["captures"] or [{}]
    first = first_index(metadata)
    size -= whole(metadata["global"], "core:trailing_bytes")
    headers, edges = [whole(captures[0], "core:header_bytes")], [0]
    size -= headers[0]
    for capture in captures[1:]:
        header, start = whole(capture, "core:header_bytes"), whole(capture, _START) - first
        if start * packing.frame_bytes > size - header:
            warn(
                f"the captures from sample {start} on lie past the end of the data, and are "
                "ignored: the recording may be truncated"
            )
            del captures[len(edges) :]
            break
        size -= header
        headers.append(header)
        edges.append(start)
    edges.append(packing.count(max(size, 0)))
    rate = samp_rate_of(metadata["global"])
    gaps = [False, *(not _follows_on(*both, rate) for both in pairwise(captures))]
    lengths = [stop - start for start, stop in pairwise(edges)]
    return list(map(Segment, headers, lengths, gaps))
