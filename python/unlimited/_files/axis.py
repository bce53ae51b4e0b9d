# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's time or index column: the sample rate that it gives and the gaps that it shows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .model import Block, Signal

_TIME_NAME = re.compile(
    r"(t|time|times|timestamp|zeit|temps|tiempo|x-axis)($|[\W_])", re.IGNORECASE
)
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanoseconds"], 1e-9),
    "ps": 1e-12,
    "min": 60.0,
    "h": 3600.0,
}
# Printed times are rounded, so a step counts as regular within this share of the usual one.
_TOLERANCE = 0.45
_MOST = 0.9


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.casefold())


def _regular(steps: np.ndarray, step: float) -> np.ndarray:
    return np.abs(steps - step) < _TOLERANCE * step


def _usual_step(values: np.ndarray) -> float | None:
    steps = np.diff(values[np.isfinite(values)])
    if not len(steps):
        return None
    regular = _regular(steps, float(np.median(steps)))
    return float(steps[regular].mean()) if regular.mean() >= _MOST else None


@dataclass(frozen=True)
class Axis:
    column: int
    first: float
    step: float | None  # None where the values are too coarse or uneven to tell
    seconds: float | None  # in one unit; None for an index, or a time in unknown units

    def signal(self, chunks: Iterable[tuple[np.ndarray, np.ndarray]]) -> Signal:
        """Make a signal from chunks of (times, samples)."""
        signal = Signal(self._split_at_gaps(chunks))
        if self.step and self.seconds:
            signal.samp_rate = float(f"{1 / (self.step * self.seconds):.9g}")
            signal.start_time = self.first * self.seconds
        return signal

    def _split_at_gaps(self, chunks: Iterable[tuple[np.ndarray, np.ndarray]]) -> Iterator[Block]:
        last = np.nan
        for times, samples in chunks:
            steps = np.diff(times, prepend=last)
            last = times[-1]
            gaps = np.zeros(len(steps), bool)
            if self.step:
                gaps = np.isfinite(steps) & ~_regular(steps, self.step)
                # Late in a long file, times printed to few digits no longer show single samples.
                gaps &= gaps.sum() <= max(1, (1 - _MOST) * len(gaps))
            for index, part in enumerate(np.split(samples, np.flatnonzero(gaps))):
                if len(part):
                    yield Block(part, after_gap=index > 0)


def find_axis(labels: dict[int, list[str]], heads: dict[int, np.ndarray]) -> Axis | None:
    """Find a rising column that is called time, or else an evenly rising first column."""
    counter = None
    for column, head in heads.items():
        if head.dtype.kind == "c" or np.isfinite(head).sum() < 2:
            continue
        values = head.astype(np.float64)
        steps = np.diff(values[np.isfinite(values)])
        step = _usual_step(values)
        words = [word for label in labels[column] for word in re.findall(r"[^\W_]+", label)]
        unit = next(filter(None, map(seconds_in, reversed(words))), None)
        named = any(_TIME_NAME.match(label) for label in labels[column])
        # Whole numbers without a unit may be an index or clock ticks as well as seconds.
        plain = 1.0 if np.any(steps % 1) else None
        first = float(np.nan_to_num(values[0]))
        if named and np.mean(steps >= 0) >= _MOST and steps.any():
            return Axis(column, first, step, unit or plain)
        if column == min(heads) < max(heads) and step and len(steps) > 1 and np.all(steps > 0):
            counter = Axis(column, first, step, unit if labels[column] else plain)
    return counter
