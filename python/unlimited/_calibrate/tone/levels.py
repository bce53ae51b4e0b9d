# SPDX-License-Identifier: GPL-3.0-or-later
"""Decide whether the folds' sizes are equal, fixed for each level or random, and measure them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import chdtri

from .chain import Chain

# How often noise may pass for level errors.
_FALSE_ALARMS = 1e-5
# Level errors below this share of the noise add under 0.3 dB to it.
_NEGLIGIBLE = 0.25


class Rail(NamedTuple):
    """`levels` are at the fold counts from `first` up, and None if they are even."""

    step: float
    standard_error: float
    first: int = 0
    levels: np.ndarray | None = None


def classes(chain: Chain, counts: np.ndarray) -> np.ndarray:
    """A number for each fold, shared by all between the same two levels of one rail."""
    lower = np.minimum(counts[chain.before], counts[chain.before + 1])
    return np.unique(np.nan_to_num(lower, nan=1e9) * 2 + chain.rail, return_inverse=True)[1]


def size_errors(chain: Chain, counts: np.ndarray) -> np.ndarray:
    """Each fold's size less the median of its class."""
    labels, sizes = classes(chain, counts), np.abs(chain.sizes)
    medians = np.array([np.median(sizes[labels == label]) for label in range(labels.max() + 1)])
    return sizes - medians[labels]


def _tie(chain: Chain, counts: np.ndarray, columns: np.ndarray, factors: ArrayLike) -> None:
    """An interval's level is its factor times the value in its column, or free if not numbered."""
    free = np.isnan(counts)
    columns = np.where(free, np.nanmax(columns) + np.cumsum(free), columns).astype(int)
    pattern = sparse.csr_matrix((np.where(free, 1, factors), (np.arange(len(free)), columns)))
    nominal = np.where(free, chain.counts, counts) * np.median(np.abs(chain.sizes))
    values = pattern.T @ nominal / np.maximum(pattern.T.power(2) @ np.ones(len(free)), 1)
    chain.tie(pattern, values)


def _rails(chain: Chain, counts: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(counts), np.nan, chain.interval_starts // chain.rail_length)


def tie_by_level(chain: Chain, counts: np.ndarray) -> None:
    """Give the intervals at one count on one rail a common level."""
    _tie(chain, counts, (counts - np.nanmin(counts)) * chain.rails + _rails(chain, counts), 1)


def tie_evenly(chain: Chain, counts: np.ndarray) -> None:
    """Make each level its count times the rail's step."""
    _tie(chain, counts, _rails(chain, counts), counts)


def even_rails(chain: Chain) -> list[Rail]:
    """After `tie_evenly`."""
    errors = np.sqrt(np.diag(chain.covariance("levels")))
    return [Rail(chain.values[rail], errors[rail]) for rail in range(chain.rails)]


def uneven_rails(chain: Chain, counts: np.ndarray) -> list[Rail] | None:
    """After `tie_by_level`. Return None if no rail's levels are off a straight line."""
    covariance, rails, uneven = chain.covariance("levels"), [], False
    for rail in range(chain.rails):
        used = np.unique(counts[_rails(chain, counts) == rail]).astype(int)
        columns = (used - int(np.nanmin(counts))) * chain.rails + rail
        levels, own = chain.values[columns], covariance[np.ix_(columns, columns)]
        slope = (used - used.mean()) / (len(used) * used.var())
        whole = np.interp(np.arange(used[0], used[-1] + 1), used, levels)
        rails.append(Rail(slope @ levels, np.sqrt(abs(slope @ own @ slope)), used[0], whole))
        bends = np.linalg.svd(np.vander(used, 2))[0][:, 2:].T
        if len(errors := bends @ levels):
            chi_square = errors @ np.linalg.solve(bends @ own @ bends.T, errors)
            floor = max(
                _NEGLIGIBLE * chain.noise_rms(chain.steep | (not chain.shape)), chain.least_effect()
            )
            uneven |= bool(
                chi_square > chdtri(len(errors), _FALSE_ALARMS)
                and np.sqrt(np.mean(errors**2)) > floor
            )
    return rails if uneven else None
