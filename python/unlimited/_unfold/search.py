# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds each channel's converter, where no threshold or calibration is given."""

from __future__ import annotations

from numbers import Real

import numpy as np

from .. import _native
from .advice import Finding, Findings, from_kernel
from .channels import of_channel
from .converter import Converter, find_converter
from .design import Settings, design_for
from .finding import evenly, needs_converter, peak_of
from .overflow import is_exact, overflow_settings
from .rows import in_threads

# The search for the first threshold gives up after this many channels.
_MOST_SEARCHED = 3
# The samples that it looks at in one go.
_STRETCH = 8192
# Of n samples that fill a range evenly, the outermost is within 4/n of its end, 98% of the time.
_UNSEEN_GAPS = 4


class NoThreshold(Exception):
    """The samples do not tell the threshold, for the reasons given."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings


def with_converters(
    sets: list[Settings], rows: np.ndarray, scaled: bool, workers: int | None
) -> tuple[list[Settings], bool]:
    """Fill in the thresholds, and the centres and bits with them.

    The rows are `scaled` if they were a file's integers. Also says whether they are overflowed
    integers, none of which may be replaced.
    """
    if not all(map(needs_converter, sets)):
        raise ValueError("threshold or calibration must be given for every channel, or for none")
    if word := overflow_settings(sets[0], rows, scaled):
        found = [word]
    else:
        converters = _searched(sets[0], rows, workers)
        bits = {converter.bits for converter in converters}
        shared = {"bits": bits.pop() if len(bits) == 1 else None}
        found = [{"threshold": c.threshold, "centre": c.centre, **shared} for c in converters]
    filled = []
    for n in range(max(len(sets), len(found))):
        given, own = of_channel(sets, n), of_channel(found, n)
        filled.append(given | {name: value for name, value in own.items() if given[name] is None})
    alike = all(settings == filled[0] for settings in filled)
    return filled[:1] if alike else filled, word is not None and is_exact(word)


def _promising_stretches(y: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Those that are worth searching for folds, with their starts, the most promising first."""
    starts = [max(min(k, len(y) - _STRETCH), 0) for k in range(0, max(len(y), 1), _STRETCH)]
    scores = []
    with np.errstate(all="ignore"):
        for start in starts:
            # Folds are the largest jumps. Fourth powers weigh a few of them above much small noise.
            jumps = np.abs(np.diff(y[start : start + _STRETCH])).astype(float) ** 2
            scores.append(np.sum(jumps[jumps < 1e80] ** 2))
    ranked = sorted(zip(scores, starts, strict=True))
    # The liveliest may be too hard, or corrupt. So take a middling and the calmest one of those
    # that compare with it first, and a middling one of all last.
    lively = [pair for pair in ranked if pair[0] >= ranked[-1][0] / 100]
    chosen = dict.fromkeys(
        [lively[len(lively) // 2], lively[0], lively[-1], ranked[len(ranked) // 2]]
    )
    return [(start, np.ascontiguousarray(y[start : start + _STRETCH])) for _, start in chosen]


def _searched(settings: Settings, rows: np.ndarray, workers: int | None) -> list[Converter]:
    """One for each row. A row that does not tell its own gets that of a lively one."""
    # The search replaces this threshold. It lets the other settings be checked first.
    opening = {**settings, "threshold": _any_threshold(settings), "step_rms": 0.0}
    design_for(opening, np.iscomplexobj(rows))
    first, common = _first_found(opening, rows)

    def own(number: int) -> Converter:
        if number == first or _fills(rows[number], common):
            return common
        found, _ = _in_channel(opening, rows[number], only_if_folded=True)
        if found and abs(found.threshold - common.threshold) <= found.doubt:
            return common._replace(centre=found.centre)
        return found or common

    return in_threads(own, range(len(rows)), workers)


def _first_found(settings: Settings, rows: np.ndarray) -> tuple[int, Converter]:
    with np.errstate(all="ignore"):
        liveliness = np.nan_to_num(np.abs(np.diff(rows)), posinf=0).sum(axis=1)
    # The liveliest channel is the likeliest to fold, but may be too hard.
    ranked = np.argsort(-liveliness, kind="stable")
    reasons: list[tuple[float, Findings]] = []
    for rank in evenly((len(rows) + 2) * 2 // 3 if len(rows) > 3 else len(rows), _MOST_SEARCHED):
        found, why = _in_channel(settings, rows[ranked[rank]], only_if_folded=False)
        if found:
            return int(ranked[rank]), found
        reasons += why
    # A quiet stretch says nothing of a loud one.
    nothing = 0.0, (Finding("empty", certain=True),)
    raise NoThreshold(max(reasons, key=lambda reason: reason[0], default=nothing)[1])


def _in_channel(
    settings: Settings, y: np.ndarray, only_if_folded: bool
) -> tuple[Converter | None, list[tuple[float, Findings]]]:
    """Also gives each stretch's peak, and why it may show no threshold."""
    reasons = []
    for tried, (start, stretch) in enumerate(_promising_stretches(y)):
        why = from_kernel(_native.why_no_threshold(stretch))
        reasons.append((peak_of(stretch, np.isfinite(stretch)), why))
        causes = [finding.cause for finding in why]
        # Clipped samples unfold too, and to a likelier signal.
        if causes[0] != "no_threshold" or (only_if_folded and "no_folds" in causes):
            continue
        known = settings | {"start": "blind"} if start else settings
        if found := find_converter(known, stretch, not tried):
            return found, reasons
    return None, reasons


def _fills(y: np.ndarray, converter: Converter) -> bool:
    """Whether the samples reach both ends of that converter's range, and no further."""
    step = 2 * converter.threshold
    level, unseen = (
        (step / 2**converter.bits, 0.0) if converter.bits else (0, _UNSEEN_GAPS / len(y))
    )
    y = y - (converter.centre or 0)
    rails = np.concatenate([y.real, y.imag]) if np.iscomplexobj(y) else y
    ends = np.array([-np.fmin.reduce(rails), np.fmax.reduce(rails)])
    return bool(np.abs(ends - (step - level) / 2).max() <= (unseen + 1e-6) * step)


def _any_threshold(settings: Settings) -> float:
    bound = settings["max_amplitude"]
    return float(bound) if isinstance(bound, Real) and 1e-30 <= float(bound) <= 1e30 else 1.0
