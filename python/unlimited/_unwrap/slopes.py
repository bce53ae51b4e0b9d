# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole periods in a slope, which wrapping erases and no predictor can see.

Slopes are steps from one sample to the next, in periods.
"""

from __future__ import annotations

import math

import numpy as np

# A slope is the mean of so many steps.
_REACH = 32
# Slopes that lie within this of one another, on average, are nearer than noise would leave them.
_SLIP_ROOM = 0.25

# Nats for the reading that users expect: odds of 20 to 1.
_LEAD = 3.0
# No coincidence of two slopes counts as closer than this, or as rarer than 1 in 100.
_CLOSEST = 0.005
# A slope that keeps swinging by whole periods may have been anywhere at the start. Each turn takes
# half of the lead away, and a third one outweighs it.
_TURN, _MOST_TURNS = _LEAD / 2, 3


def _coincidence(distance: float) -> float:
    """Nats against two slopes lying so close by chance."""
    return max(-math.log(2 * (abs(distance) + _CLOSEST)), 0)


def _opening_slope(slopes: np.ndarray) -> float:
    """Extrapolated to the first step, since the signal may be gathering speed."""
    if len(slopes) < 2 * _REACH:
        return float(slopes.mean())
    return float(1.5 * slopes[:_REACH].mean() - 0.5 * slopes[_REACH : 2 * _REACH].mean())


def closing_slope(slopes: np.ndarray) -> float:
    return _opening_slope(slopes[::-1])


def whole_slope(slopes: np.ndarray, before: float | None) -> int:
    """The periods to add to all of a piece's slopes. The last piece ended on the slope `before`.

    They are none, unless the piece then goes on as the last one ended, swings about a level, or
    comes to rest, and that is too much of a coincidence.
    """
    opening, was_plain = _opening_slope(slopes), before is None or abs(before) < 0.5
    readings = [(_coincidence(opening) + _LEAD * was_plain, 0)]
    if before is not None:
        periods = round(before - opening)
        readings.append(
            (_coincidence(before - opening - periods) + _LEAD * (not was_plain), periods)
        )
    if len(slopes) >= 2 * _REACH:
        mean = float(np.average(slopes, weights=np.hanning(len(slopes))))
        sides = np.sign(slopes - mean)[np.abs(slopes - mean) > 0.5]
        turns = min(max(np.count_nonzero(np.diff(sides)) - 1, 0), _MOST_TURNS)
        readings.append((_coincidence(mean - round(mean)) + _TURN * turns, -round(mean)))
        last = slopes[-2 * _REACH :].reshape(2, -1).mean(axis=1)
        readings.append((_coincidence(np.abs(last - round(last[1])).max()), -round(last[1])))
    return max(readings, key=lambda reading: reading[0])[1]


def mend_slope(single: np.ndarray, extra: np.ndarray, unsure: np.ndarray) -> int:
    """Take out of `extra` a whole slope that the search slipped onto where it was `unsure`.

    Such a slip leaves the slope whole periods from where it began. `single` are the plain slopes,
    or NaN. Returns the whole slope that is left at the end.
    """
    places = np.flatnonzero(~np.isnan(single))
    if len(places) < 2 * _REACH:
        return 0
    periods = round(float(np.median(extra[places[-_REACH:]])))
    slopes = (single + extra)[places]
    opening = slopes[:_REACH].mean()
    if not periods or np.abs(slopes[-_REACH:] - periods - opening).mean() > _SLIP_ROOM:
        return periods
    means = np.convolve(slopes, np.full(_REACH, 1 / _REACH), "valid")
    jumps, at = means[_REACH:] - means[:-_REACH], places[_REACH : len(places) - _REACH + 1]
    relief = np.where(unsure[at], np.abs(jumps) - np.abs(jumps - periods), 0)
    if relief.max() <= 0:
        return periods
    extra[at[np.argmax(relief)] :] -= periods
    return 0
