# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the kernel over the rows of a matrix, on several threads."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from .. import _native
from .design import Design
from .result import Buffers

# A few milliseconds' work: enough to hide the call, and little enough to even out the threads.
_SAMPLES_A_TASK = 1 << 17

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def thread_count(workers: object) -> int:
    """None, and -1 as in SciPy, stand for every core that this process may use."""
    if workers is None or (isinstance(workers, numbers.Integral) and workers == -1):
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    if not isinstance(workers, numbers.Integral) or int(workers) < 1:
        raise ValueError(f"workers must be a whole number from 1 up, or None, not {workers!r}")
    return int(workers)


def in_threads(work: Callable[[Item], Answer], items: Sequence[Item], threads: int) -> list[Answer]:
    if min(threads, len(items)) <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


class Outcomes(NamedTuple):
    """One value for each row."""

    slips: np.ndarray
    repairs: np.ndarray
    margin: np.ndarray
    lost: np.ndarray
    """The samples that were not recovered, or 0 if the row counts as whole."""


def unfold_rows(design: Design, rows: np.ndarray, threads: int = 1) -> tuple[Buffers, Outcomes]:
    buffers, outcomes = Buffers.empty(rows.shape, rows.dtype), np.empty((len(rows), 4))
    size = max(1, min(_SAMPLES_A_TASK // max(rows.shape[1], 1), len(rows) // (4 * threads)))

    def work(first: int) -> None:
        part = slice(first, first + size)
        outcomes[part] = _native.unfold_rows(design.prepared, rows[part], *buffers.part(part))

    in_threads(work, range(0, len(rows), size), threads)
    return buffers, Outcomes(*outcomes.T)
