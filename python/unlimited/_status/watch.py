# SPDX-License-Identifier: GPL-3.0-or-later
"""What there is to say of a running unfolder, from its getters."""

from collections import deque
from typing import Any, NamedTuple

from .._companion import why_held

RECENT_SECONDS = 5  # long enough that a lone slip is seen by someone who looks now and then
WHOLE_SHARE = 0.99  # the share locked under which the advice begins too


class Status(NamedTuple):
    state: str
    colour: str
    figures: str
    advice: str = ""


class _Totals(NamedTuple):
    time: float
    samples: int
    unlocked: int
    slips: int


class Watch:
    def __init__(self, unfolder: Any) -> None:
        self._unfolder = unfolder
        self._history = deque([_Totals(float("-inf"), 0, 0, 0)])

    def status(self, time: float) -> Status:
        block = self._unfolder
        samples, unlocked, slips = self._recent(time)
        share = max(0.0, 1 - unlocked / samples) if samples else None
        reason = block.reason()
        if block.settled():
            steady = not slips and share is not None and share >= WHOLE_SHARE
            state, colour = "Settled", "green" if steady else "amber"
        elif reason in ("locked", "repaired"):
            state, colour = "Locked, but it may be whole folds off", "amber"
        else:
            state, colour = f"Searching: {reason.replace('_', ' ')}", "red"
        lately = "no samples" if share is None else f"{share:.1%} locked, slips {slips}"
        figures = (
            f"Margin {block.margin():+.1f} dB. Delay {block.delay()} samples. "
            f"Last {RECENT_SECONDS} s: {lately}. Slips in all: {block.slips()}."
        )
        return Status(state, colour, figures, why_held(block) or block.advice())

    def _recent(self, time: float) -> tuple[int, int, int]:
        block, history = self._unfolder, self._history
        now = _Totals(time, block.samples(), block.unlocked(), block.slips())
        if now.samples < history[-1].samples:  # a new run
            history.clear()
            history.append(_Totals(float("-inf"), 0, 0, 0))
        history.append(now)
        while history[1].time <= time - RECENT_SECONDS:
            history.popleft()
        then = history[0]
        return now.samples - then.samples, now.unlocked - then.unlocked, now.slips - then.slips
