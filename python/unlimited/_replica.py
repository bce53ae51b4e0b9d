# SPDX-License-Identifier: GPL-3.0-or-later
"""Folds a signal as a calibration says that its converter does."""

from __future__ import annotations

import numpy as np

from ._calibrate import Calibration


def folded_as_measured(x: np.ndarray, found: Calibration, rng: np.random.Generator) -> np.ndarray:
    """One rail, with the folds' shape, scatter and levels, but no centre, coupling or noise.

    A fold's time is interpolated linearly, and all folds between two samples come together.
    """
    from scipy.interpolate import CubicSpline

    assert found.step
    counts = np.round(x / found.step)
    taken = found.step * counts
    if found.level_errors:
        table, index = np.real(found.level_errors), (counts - (found.first_level or 0)).astype(int)
        taken += np.where((index >= 0) & (index < len(table)), table.take(index, mode="clip"), 0)
    if not (found.response and found.response_density):
        return x - taken

    table = np.array([found.response, *(found.scatter or [])])
    times = np.arange(table.shape[1]) / found.response_density - (found.response_lead or 0)
    shapes, y = CubicSpline(times, table, axis=1), x - taken
    before = np.flatnonzero(np.diff(counts))
    edges = found.step * (counts[before] + counts[before + 1]) / 2
    when = before + (edges - x[before]) / (x[before + 1] - x[before])
    amounts = np.c_[np.ones(len(when)), rng.standard_normal((len(when), len(table) - 1))]
    sizes = np.diff(taken)[before]
    for lag in range(int(np.floor(times[0])), int(np.ceil(times[-1])) + 2):
        k = before + lag
        since = k - when
        shaped = np.sum(amounts * shapes(np.clip(since, times[0], times[-1])).T, axis=1)
        during = (since >= times[0]) & (since < times[-1]) & (k >= 0) & (k < len(x))
        y[k[during]] -= (sizes * (shaped - (lag > 0)))[during]
    return y
