# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries a phase across missing samples, by its slope on either side. Steps are in periods."""

from __future__ import annotations

import numpy as np

# Windows on each side of a hole. The inner ones predict it, and the others test that prediction.
_WINDOWS = 6
# The predicted step must be e to this power times likelier than the plain one.
_CLEAR_NATS = 4


def across_holes(
    slopes: np.ndarray, starts: np.ndarray, ends: np.ndarray, plain: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """The periods to add to each `plain` step from a known sample to the next.

    They are the `usual` ones, unless others are clearly likelier. `slopes` are the steps between
    neighbours, or NaN.
    """
    known = ~np.isnan(slopes)
    sums, counts = np.cumsum(np.where(known, slopes, 0)), np.cumsum(known)
    gaps, last = ends - starts, len(slopes) - 1
    widths = np.clip(np.maximum(starts, last - ends) // _WINDOWS, 1, gaps)
    reach = np.arange(_WINDOWS + 1)[:, None] * widths
    edges = np.clip([starts - reach, ends + reach], 0, last)
    with np.errstate(invalid="ignore", divide="ignore"):
        # By side, window and hole: how far the phase would go in the hole at that window's slope.
        travel = gaps * np.diff(sums[edges], axis=1) / np.diff(counts[edges], axis=1)
        predicted = _mean(travel[:, 0])
        errors = (travel[:, 1:-1] - (travel[:, :-2] + travel[:, 2:]) / 2).reshape(-1, len(gaps))
        # The error that a changing slope leaves grows with the hole, and narrow windows miss that.
        variance = _mean(errors**2) * (gaps / widths) ** 2
        # Student's likelihood. The errors overlap, so each is half a degree of freedom.
        freedom = np.sum(~np.isnan(errors), axis=0) / 2
        periods = np.round(predicted - plain)
        worse, better = (
            freedom * variance + (plain + n - predicted) ** 2 for n in (usual, periods)
        )
        clear = (freedom + 1) / 2 * np.log(worse / better) > _CLEAR_NATS
        return np.where(clear, periods, usual).astype(np.int64)


def _mean(values: np.ndarray) -> np.ndarray:
    """Down each column, of what is not NaN."""
    return np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0)
