# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's time and index columns: which they are, and the rate and the gaps that they give."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from . import clock
from .model import Block, Labels, Signal, warn

_TIME_NAME = re.compile(
    r"(t|time|times|timestamp|zeit|temps|tiempo|x-axis|x_value|sample in window)($|[\W_])",
    re.IGNORECASE,
)
_X_NAME = re.compile(r"x ?([(\[].*)?", re.IGNORECASE)
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanoseconds"], 1e-9),
    "ps": 1e-12,
    **dict.fromkeys(["min", "minutes"], 60.0),
    **dict.fromkeys(["h", "hours"], 3600.0),
}
_LONG_RISE = 16  # rows; a signal seldom rises for longer without a fall
_SAME_RATE = 1e-3
_UNEVEN = (
    "the time steps are uneven, but the samples are read as evenly spaced: "
    "if they are not, as from a circuit simulator, export them with a fixed step"
)


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.casefold())


def same_rate(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME_RATE)


@dataclass(frozen=True, eq=False)
class Axis:
    column: int
    head: np.ndarray  # its first values
    seconds: float | None  # in one unit; None for an index, or a time in unknown units
    may_be_signal: bool = False
    guessed: str | None = None  # what is taken for seconds without saying so

    def signal(
        self,
        chunks: Iterable[tuple[np.ndarray, np.ndarray]],
        stated_rate: float | None,
        printed: float | None = None,
    ) -> Signal:
        """Make a signal from chunks of (times, samples). `printed` is as for `find_step`."""
        stated = 1 / stated_rate / self.seconds if stated_rate and self.seconds else None
        step = clock.find_step(self.head, stated, printed)
        if step is None:
            if not clock.is_coarse(self.head):
                warn(_UNEVEN)
            return Signal((Block(samples) for _, samples in chunks), samp_rate=stated_rate)
        if step.may_be_gaps:
            warn(
                "the times have too few digits to show each step, so their trend is used: "
                "samples lost at regular intervals would look the same"
            )
        signal = Signal(_split_at_gaps(chunks, step.size), samp_rate=stated_rate)
        if self.seconds:
            if self.guessed and step.size != stated:
                warn(f"{self.guessed} is taken for seconds: see --samp-rate")
            known = int(np.argmax(np.isfinite(self.head)))
            signal.start_time = (float(self.head[known]) - known * step.size) * self.seconds
            if step.size != stated:
                signal.samp_rate = clock.rate_of(step.size * self.seconds)
        return signal


def _split_at_gaps(chunks: Iterable[tuple[np.ndarray, np.ndarray]], step: float) -> Iterator[Block]:
    last, done, told_uneven, told_gap = None, 0, False, False
    for times, samples in chunks:
        gaps, uneven = clock.find_gaps(times if last is None else np.r_[last, times], step)
        starts = np.flatnonzero(gaps) + (last is None)
        if uneven and not told_uneven:
            told_uneven = True
            warn(_UNEVEN)
        if len(starts) and not told_gap:
            told_gap = True
            warn(f"jumps in the time or index, first after {done + starts[0]} samples, are gaps")
        for index, part in enumerate(np.split(samples, starts)):
            if len(part):
                yield Block(part, after_gap=index > 0)
        last, done = times[-1:], done + len(times)


@np.errstate(all="ignore")
def _steps(head: np.ndarray) -> np.ndarray:
    if head.dtype.kind == "c":
        return np.empty(0)
    return np.diff(head[np.isfinite(head)].astype(np.float64))


def rises_evenly(head: np.ndarray) -> bool:
    steps = _steps(head)
    if len(steps) < 2 or np.any(steps < 0) or not (step := clock.find_step(head)):
        return False
    return bool(np.all(steps > 0)) or (step.may_be_gaps and bool(np.any(steps % 1)))


def _rises_unevenly(head: np.ndarray) -> bool:
    steps = _steps(head)
    return len(steps) >= _LONG_RISE and bool(np.all(steps >= 0)) and not clock.find_step(head)


def _unit(names: list[str]) -> tuple[float | None, str | None]:
    """The seconds in a column's unit, or else what stands in brackets where a unit would."""
    # A title above the names may hold a word such as "min" too.
    own = [
        name for k, name in enumerate(names) if not k or " " not in name or _TIME_NAME.match(name)
    ]
    words = [word for name in own for word in re.findall(r"[^\W_]+", name)]
    if seconds := next(filter(None, map(seconds_in, reversed(words))), None):
        return seconds, None
    bracketed = re.search(r"[(\[]([^)\]]{1,40})", " ".join(own))
    return None, bracketed[1] if bracketed else None


def find_axes(labels: Labels, heads: dict[int, np.ndarray]) -> list[Axis]:
    """The columns that count time or rows, the best first.

    They are rising columns that are called time, and evenly rising ones that come first, are
    called X, repeat another, or number the rows without a name.
    """
    timed: list[Axis] = []
    others: list[Axis] = []
    first = min(heads) if len(heads) > 1 else None
    some_named = any(labels.values())
    for column, head in heads.items():
        steps = _steps(head)
        if not steps.any() or np.mean(steps >= 0) < clock.MOST:
            continue
        names = labels[column]
        unit, unknown_unit = _unit(names)
        # Whole numbers without a unit may be an index or clock ticks as well as seconds.
        plain = 1.0 if np.any(steps % 1) else None
        if any(map(_TIME_NAME.match, names)):
            guessed = unknown_unit and f"the times' unit, {unknown_unit!r},"
            timed.append(Axis(column, head, unit or plain, guessed=guessed))
            continue
        called_x = first is not None and bool(names) and _X_NAME.fullmatch(names[0]) is not None
        seconds = unit or (plain if not names or (called_x and not unknown_unit) else None)
        repeats = bool(others) and np.array_equal(head, others[0].head)
        row_numbers = not names and some_named and bool(np.all(steps == 1))
        if (column == first or called_x or repeats or row_numbers) and rises_evenly(head):
            guessed = None if unit else f"column {names[0] if names else column + 1}"
            others.append(Axis(column, head, seconds, guessed=guessed))
        elif column == first and seconds and _rises_unevenly(head):
            others.append(Axis(column, head, seconds, may_be_signal=True))
    return timed + sorted(others, key=lambda axis: (axis.may_be_signal, not axis.seconds))


def not_signals(axes: list[Axis], labels: Labels, minor: Iterable[set[int]] = ()) -> set[int]:
    """The columns to pass over unless they are asked for.

    The first of the `minor` sets that leaves a signal is passed over too.
    """
    axes = [axis for axis in axes if not axis.may_be_signal]
    best = {axis.column for axis in axes[:1]}
    counters = best | {
        axis.column
        for axis in axes[1:]
        if any(map(_TIME_NAME.match, labels[axis.column]))
        or np.all(_steps(axis.head) == 1)
        or np.array_equal(axis.head, axes[0].head)
    }
    choices = [*(counters | columns for columns in minor), counters]
    return next((columns for columns in choices if labels.keys() - columns), best)
