# SPDX-License-Identifier: GPL-3.0-or-later
"""What every reader yields and every writer takes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

BLOCK_VALUES = 1 << 17

Metadata = dict[str, Any]  # in SigMF's layout


class FileError(ValueError):
    """A file that cannot be read or written as asked. The message is one line."""


class Block(NamedTuple):
    samples: np.ndarray  # one row a sample, one column a channel
    after_gap: bool = False  # the file says that these do not follow on from the last block


@dataclass
class Signal:
    """An open input, whose blocks can be read once."""

    blocks: Iterator[Block]
    length: int | None = None
    samp_rate: float | None = None
    start_time: float = 0.0
    integers: bool = False
    metadata: Metadata = field(default_factory=dict)


@dataclass(frozen=True)
class Shape:
    """What a writer must know before the first sample."""

    dtype: np.dtype
    channels: int
    samp_rate: float | None
    start_time: float = 0.0


class Writer(Protocol):
    def write(self, samples: np.ndarray) -> None: ...

    def finish(self, metadata: Metadata) -> None: ...


@dataclass(frozen=True)
class Request:
    """How the user wants an input read."""

    columns: str | None = None
    iq: bool = False
    unscaled: bool = False
    decimal: str | None = None
    skip_lines: int = 0

    def channels(self, count: int) -> list[int]:
        """Choose among a recording's channels: all of them, unless told otherwise."""
        if self.columns is None:
            return list(range(count))
        return self.choose({index: [] for index in range(count)})

    def choose(self, labels: dict[int, list[str]], axis: int | None = None) -> list[int]:
        """Choose among a table's columns, given each one's labels, the best first."""
        listing = ", ".join(names[0] if names else str(k + 1) for k, names in labels.items())
        if self.columns is None:
            signals = [index for index in labels if index != axis]
            if not signals:
                raise FileError(f"has a time column ({listing}) but no samples beside it")
            if len(signals) == 1 or (self.iq and len(signals) == 2):
                return signals
            hint = ", or add --iq if they are I and Q" if len(signals) == 2 else ""
            raise FileError(f"has several columns ({listing}): choose with --column{hint}")
        whole = _matching(self.columns, labels)
        chosen: list[int] = []
        for wanted in [self.columns] if whole else self.columns.split(","):
            found = _matching(wanted, labels)
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found)
                raise FileError(f"columns {numbers} are both called {wanted!r}: choose by number")
            if not found:
                raise FileError(f"has no column or channel {wanted!r}, only {listing}")
            chosen += found
        return chosen


def _matching(wanted: str, labels: dict[int, list[str]]) -> Sequence[int]:
    """Match a name exactly, then in any case and without its unit, then as a position."""
    wanted = wanted.strip()
    for form in (str, str.casefold, lambda name: re.sub(r"\s*[(\[].*", "", name).casefold()):
        if found := [k for k, names in labels.items() if form(wanted) in map(form, names)]:
            return found
    return [index for index in labels if str(index + 1) == wanted]
