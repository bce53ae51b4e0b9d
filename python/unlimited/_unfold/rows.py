# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the kernel over the rows of a matrix, on several threads."""

from __future__ import annotations

import numbers
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _native
from .channels import of_channel
from .design import Design
from .result import Buffers

# A few milliseconds' work: enough to hide the call, and little enough to even out the threads.
_SAMPLES_A_TASK = 1 << 17
_LEAST_TASKS = 32

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def checked_workers(workers: object) -> int | None:
    """None, and -1 as in SciPy, stand for every core that this process may use."""
    if workers is None:
        return None
    if not isinstance(workers, numbers.Integral) or not (workers == -1 or int(workers) >= 1):
        raise ValueError(f"workers must be a whole number from 1 up, or None, not {workers!r}")
    return None if workers == -1 else int(workers)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    workers: int | None,
    stop: threading.Event | None = None,
) -> list[Answer]:
    """`stop` is set when the answers are no longer wanted, as after Ctrl-C."""
    if len(items) <= 1 or workers == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(workers or _cores()) as pool:
        try:
            return list(pool.map(work, items))
        finally:
            if stop:
                stop.set()


class Outcome(NamedTuple):
    """How a row went.

    `lost` counts the samples not recovered, unless they need no advice, and `decoded` those that
    took the adaptive decoder.
    """

    slips: int
    repairs: int
    margin: float
    lost: int
    decoded: int


def unfold_rows(
    designs: list[Design], rows: np.ndarray, workers: int | None = 1
) -> tuple[Buffers, list[Outcome]]:
    """There is one design for all rows, or one for each."""
    buffers = Buffers.empty(rows.shape, rows.dtype)
    if len(rows) <= 1:
        return buffers, list(
            map(Outcome._make, _native.unfold_rows(designs[0].prepared, rows, *buffers))
        )

    stop = threading.Event()

    def work(part: slice) -> list[tuple[Any, ...]]:
        design = of_channel(designs, part.start)
        return list(_native.unfold_rows(design.prepared, rows[part], *buffers.part(part), stop))

    size = max(1, min(_SAMPLES_A_TASK // max(rows.shape[1], 1), len(rows) // _LEAST_TASKS))
    size = size if len(designs) == 1 else 1
    parts = [slice(first, first + size) for first in range(0, len(rows), size)]
    done = in_threads(work, parts, workers, stop)
    return buffers, [Outcome(*row) for part in done for row in part]
