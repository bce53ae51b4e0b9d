# SPDX-License-Identifier: GPL-3.0-or-later
"""`numpy.unwrap`, with the unfolder's search where plain unwrapping is in doubt."""

from __future__ import annotations

import math
import numbers
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._unfold.rows import in_threads
from .departures import extra_periods


def unwrap(
    p: ArrayLike, discont: float | None = None, axis: int = -1, *, period: float = 2 * np.pi
) -> np.ndarray:
    """Unwrap like `numpy.unwrap`, and follow steps of over half a period where they are likelier.

    The first sample is kept, and the others move by whole periods only. Samples that are masked or
    not finite stay as they are, and the rest is unwrapped across them.

    Args:
        p: Phases, angles or counts.
        discont: Jumps below this size are real. Above `period / 2` it is the only rule: nothing
            likelier is searched for.
        axis: The axis along which to unwrap.
        period: The size of the range over which `p` wraps.

    Returns:
        An array of NumPy's type, masked where `p` is. Integers are exact: where that type cannot
        hold them, it is `int64`.

    Raises:
        OverflowError: Not even that holds them.
    """
    values = np.asarray(p)
    if not _is_ordinary(values, discont, period):
        return np.unwrap(values, discont, axis, period=period)
    lines = values.swapaxes(axis, -1)
    dtype = np.result_type(np.empty(1, values.dtype), period)
    rows = lines.reshape(math.prod(lines.shape[:-1]), lines.shape[-1])
    holes = np.ma.getmask(p)
    if holes is not np.ma.nomask:
        holes = holes.swapaxes(axis, -1).reshape(rows.shape)
    jumps = float(discont) if discont is not None and discont > period / 2 else 0.0

    if dtype.kind == "f":
        wide = np.promote_types(dtype, np.float32)
        result = _unwrap_rows(rows, wide, holes, dtype.type(period), jumps).astype(
            dtype, copy=False
        )
    else:
        try:
            result = _unwrap_rows(rows, dtype, holes, int(period), jumps)
        except OverflowError:
            if int(rows.max()) > np.iinfo(np.int64).max:
                raise
            result = _unwrap_rows(rows, np.dtype(np.int64), holes, int(period), jumps)
    result = result.reshape(lines.shape).swapaxes(-1, axis)
    if values.flags.c_contiguous:
        result = np.ascontiguousarray(result)
    if isinstance(p, np.ma.MaskedArray):
        return np.ma.array(result, mask=np.ma.getmask(p).copy())
    return result


def _is_ordinary(values: np.ndarray, discont: Any, period: Any) -> bool:
    """Everything else is NumPy's to answer, or to refuse."""
    if values.ndim == 0 or values.dtype.kind not in "iuf":
        return False
    if not all(
        isinstance(n, int | float | np.integer | np.floating)
        for n in (period, 0 if discont is None else discont)
    ):
        return False
    return 0 < period < (2**63 if isinstance(period, numbers.Integral) else math.inf)


def _unwrap_rows(
    rows: np.ndarray, dtype: np.dtype, holes: Any, period: Any, discont: float
) -> np.ndarray:
    if rows.dtype != dtype or not rows.flags.carray:
        rows = rows.astype(dtype, order="C")
    out = np.empty_like(rows)
    hard = _native.unwrap_rows(rows, out, period, discont)
    if holes.ndim:
        hard = sorted({*hard, *map(int, np.flatnonzero(holes.any(axis=1)))})
    if not hard:
        return out
    stop = threading.Event()

    def revise(row: int) -> None:
        known = np.isfinite(rows[row]) & ~(holes[row] if holes.ndim else holes)
        given, steps = rows[row, known], np.full(len(known), np.nan, np.float32)
        unwrapped, extra = np.empty_like(given), np.zeros(len(given), np.int64)
        steps[known] = _native.unwrap_row(given, unwrapped, period, discont, extra)
        if not discont and len(given) > 1 and (extra := extra_periods(steps, stop)).any():
            _native.unwrap_row(given, unwrapped, period, discont, extra)
        out[row] = rows[row]
        out[row, known] = unwrapped

    in_threads(revise, hard, None, stop)
    return out
