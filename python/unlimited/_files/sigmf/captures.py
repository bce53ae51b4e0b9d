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
# In seconds. No recorder's clock is better than the first. One of the second may be printed with
# more digits, which shows once there are a few stamps.
_FINEST, _MILLISECOND, _FEW = Decimal("1e-6"), Decimal("1e-3"), 3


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


def _resolution(captures: list[Capture]) -> Decimal:
    """The last digit of the times. Some writers leave trailing zeros out, so the finest counts."""
    times = {time for capture in captures if (time := _seconds(capture)) is not None}
    printed = min((Decimal(1).scaleb(int(time.as_tuple().exponent)) for time in times), default=0)
    padded = len(times) >= _FEW and not any(time % _MILLISECOND for time in times)
    return max(Decimal(printed), _MILLISECOND if padded else _FINEST)


def _follows_on(before: Capture, after: Capture, samp_rate: float | None, digit: Decimal) -> bool:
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
    interval = 1 / Decimal(samp_rate)
    late = abs(second - first - (whole(after, _START) - whole(before, _START)) * interval)
    if digit > _MILLISECOND and interval / 2 < late < digit:
        warn("the captures' times are too coarse to show a gap between them, so none is taken")
    return late <= interval / 2 or late < digit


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
    digit = _resolution(captures)
    gaps = [False, *(not _follows_on(*both, rate, digit) for both in pairwise(captures))]
    lengths = [stop - start for start, stop in pairwise(edges)]
    return list(map(Segment, headers, lengths, gaps))
