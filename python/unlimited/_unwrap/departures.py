# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a row's steps should differ from those of plain unwrapping. Steps are in periods."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from .. import _native
from .holes import across_holes
from .slopes import closing_slope, mend_slope, whole_slope

# Once a departure is clear, or two are together, the signal is known to take such steps. Then odds
# of 20 to 1 will do.
_LIKELY_NATS = 3

# The search reads so many samples on each side of a doubt, and learns from the outer half.
_CONTEXT = 256
# It can learn nothing from fewer samples than this, and predicts across so many missing ones.
_SHORTEST, _LONGEST_HOLE = 32, 4
# Departures that are closer than this are judged together: the model remembers as many steps.
_MEMORY = 32


def _groups(places: np.ndarray, apart: int) -> list[tuple[int, int]]:
    """The first and the last of each group of rising places that are at most so far apart."""
    if not len(places):
        return []
    breaks = np.flatnonzero(np.diff(places) > apart)
    firsts, lasts = places[np.r_[0, breaks + 1]], places[np.r_[breaks, -1]]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _single(steps: np.ndarray) -> np.ndarray:
    """Only the steps from one sample to the next; NaN for the rest."""
    return np.where(np.isnan(np.r_[np.nan, steps[:-1]]), np.nan, steps)


def extra_periods(steps: np.ndarray, stop: threading.Event) -> np.ndarray:
    """The periods to add to the step into each known sample.

    `steps` are the plain ones: NaN in a hole, and after it the step across it.
    """
    known, single = np.flatnonzero(~np.isnan(steps)), _single(steps)
    extra, searched = np.zeros(len(steps), np.int64), np.zeros(len(steps), bool)
    doubts, before = _native.doubtful_steps(steps), None
    for first, last in _groups(known, _LONGEST_HOLE + 1) if len(doubts) else []:
        piece = slice(first, last + 1)
        if last - first >= _SHORTEST:
            inside = doubts[slice(*np.searchsorted(doubts, [first, last + 1]))] - first
            _search(steps[piece], inside, extra[piece], searched[piece], stop)
        slopes = single[piece] + extra[piece]
        if len(slopes := slopes[~np.isnan(slopes)]):
            opening = round(slopes[0])  # the search may begin on any whole slope
            periods = whole_slope(slopes - opening, before) - opening
            extra[piece] += periods
            before = closing_slope(slopes) + periods

    totals = np.diff(np.cumsum(extra)[known])
    starts, ends = known[:-1], known[1:]
    if (holes := (ends - starts > 1) & ~searched[ends]).any():
        starts, ends = starts[holes], ends[holes]
        totals[holes] = across_holes(single + extra, starts, ends, steps[ends], totals[holes])
    return np.r_[0, totals]


class _Proposal(NamedTuple):
    """What the search found around some doubts."""

    span: slice
    extra: np.ndarray
    unsure: np.ndarray
    episodes: list[tuple[slice, float]]
    """Each group of departures, and the nats that it gains."""


def _propose(steps: np.ndarray, first: int, last: int, stop: threading.Event) -> _Proposal:
    start = max(first - _CONTEXT, 0)
    span = slice(start + int(np.argmin(np.isnan(steps[start:first]))), last + _CONTEXT)
    steps, lesson = steps[span], _CONTEXT // 2 if first >= _CONTEXT else 1
    known = np.flatnonzero(~np.isnan(steps))
    phase = np.full(len(steps), np.nan)
    phase[known] = np.cumsum(steps[known], dtype=float)
    found, gain, signal, sure = _native.likeliest_steps(phase - np.round(phase), lesson, stop)
    extra = np.zeros(len(steps), np.int64)
    extra[known[1:]] = np.round(np.diff(np.cumsum(found)[known] - phase[known]))
    extra[(signal == 0) & (sure == 0)] = 0
    groups = _groups(np.flatnonzero(extra), _MEMORY)
    around = [slice(max(begin - _MEMORY // 2, 1), end + _MEMORY // 2) for begin, end in groups]
    return _Proposal(span, extra, sure == 0, [(part, gain[part].sum()) for part in around])


def _search(
    steps: np.ndarray,
    doubts: np.ndarray,
    extra: np.ndarray,
    searched: np.ndarray,
    stop: threading.Event,
) -> None:
    """Fill in `extra` for a piece with no long hole, and mark the steps that the search decided.

    Between doubts the slope keeps its whole periods.
    """
    proposals = [_propose(steps, *group, stop) for group in _groups(doubts, 2 * _CONTEXT)]
    best = sorted(gain for found in proposals for _, gain in found.episodes)[-2:]
    if _LIKELY_NATS + sum(max(gain - _LIKELY_NATS, 0) for gain in best) < _native.CLEAR_NATS:
        return
    slope, done = 0, 0
    for span, more, unsure, episodes in proposals:
        for part, gain in episodes:
            searched[span][part] = gain >= _LIKELY_NATS
        more[~searched[span]] = 0
        change = mend_slope(_single(steps[span]), more, unsure)
        extra[done : span.start], extra[span] = slope, slope + more
        slope, done = slope + change, span.stop
    extra[done:] = slope
