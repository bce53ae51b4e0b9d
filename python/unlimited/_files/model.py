# SPDX-License-Identifier: GPL-3.0-or-later
"""What every reader yields and every writer takes."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from .limits import MOST_CHANNELS

BLOCK_VALUES = 1 << 17
EVERY_COLUMN = "all"
_MOST_LISTED = 24

Metadata = dict[str, Any]  # in SigMF's layout
Labels = dict[int, list[str]]  # each column's names, the best first


class FileError(ValueError):
    """A file that cannot be read or written as asked. The message is one line."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def listing(names: Iterable[str]) -> str:
    """Names for a message, cut to fit one line."""
    shown = [" ".join(name[:60].split()) for name in names]
    rest = len(shown) - _MOST_LISTED
    return ", ".join(shown[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def check_channels(count: int) -> None:
    if count > MOST_CHANNELS:
        raise FileError(f"has {count} channels, and the limit is {MOST_CHANNELS}")


class Block(NamedTuple):
    samples: np.ndarray  # one row a sample, one column a channel
    after_gap: bool = False  # the file says that these do not follow on from the last block


class RawPiece(NamedTuple):
    """Some of a raw file's bytes, and the format in which they are read."""

    data: bytes
    format: str


@dataclass
class Signal:
    """An open input, whose blocks can be read once."""

    blocks: Iterator[Block]
    length: int | None = None
    samp_rate: float | None = None
    start_time: float = 0.0
    integers: bool = False
    metadata: Metadata = field(default_factory=dict)
    piece: RawPiece | None = None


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
    radix: int | None = None

    def channels(self, count: int) -> list[int]:
        """Choose among a recording's channels: all of them, unless told otherwise."""
        check_channels(count)
        if self.columns is None:
            return list(range(count))
        return self.choose({index: [] for index in range(count)})

    def choose(self, labels: Labels, not_signals: Collection[int] = ()) -> list[int]:
        """Choose among a table's columns. `not_signals` are read only if they are asked for."""
        shown = listing(names[0] if names else str(k + 1) for k, names in labels.items())
        whole = self.columns is not None and _matching(self.columns, labels)
        if self.columns is None or (self.columns == EVERY_COLUMN and not whole):
            signals = [index for index in labels if index not in not_signals]
            if not signals:
                raise FileError(f"has a time column ({shown}) but no samples beside it")
            if self.columns or len(signals) == 1 or (self.iq and len(signals) == 2):
                check_channels(len(signals))
                return signals
            iq = ", or add --iq if they are I and Q" if len(signals) == 2 else ""
            raise FileError(
                f"has several columns ({shown}): choose with --column, "
                f"take each with --column {EVERY_COLUMN}{iq}"
            )
        chosen: list[int] = []
        for wanted in [self.columns] if whole else self.columns.split(","):
            found = _matching(wanted, labels)
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found[:2])
                raise FileError(f"columns {numbers} are both called {wanted!r}: choose by number")
            if not found:
                raise FileError(f"has no column or channel {wanted!r}, only {shown}")
            chosen += found
        check_channels(len(chosen))
        return chosen


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _bare(name: str) -> str:
    return re.split(r"[(\[]", _folded(name), maxsplit=1)[0].strip()


def _last_part(name: str) -> str:
    return _bare(name).rpartition("/")[2]


def _matching(wanted: str, labels: Labels) -> Sequence[int]:
    """Match a name exactly, in any case, without its unit, as a position, or without its path."""
    wanted = wanted.strip()

    def named(form: Callable[[str], str]) -> list[int]:
        key = form(wanted)
        return [index for index, names in labels.items() if key in map(form, names)]

    numbered = [index for index in labels if str(index + 1) == wanted]
    return named(str) or named(_folded) or named(_bare) or numbered or named(_last_part)
