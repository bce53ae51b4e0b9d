# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries the threshold of integers that overflowed: the smallest word that holds their codes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from .design import Settings, design_for
from .result import Unfolded
from .rows import unfold_rows
from .step_fit import SHRINKING, coding_costs

# As many samples as the search for any other threshold tries, and as many bits as `bits` takes.
_STRETCH, _MOST_BITS = 8192, 24
# With fewer codes, the search knows better how the quantizer biases a step.
_FEWEST_BITS = 7
# Words of so many bits are a computer's more often than a converter's, and have no glitches.
_EXACT_BITS = 16
# A wrong threshold locks on the stretches between folds at best.
_LEAST_LOCKED = 0.25
# The word is compared with no folds at all, and with steps that are off by these shares.
_RIVALS = (-0.1, -0.01, -0.001, 0.001, 0.01, 0.1)
# A mean so near zero, in fold steps, shows unsigned codes to be a signed signal's remainders.
_NEAR_ZERO = 0.1
# The codes of a file, scaled to ±1, are whole numbers once they are multiplied by this.
_FILE_SCALE = 2.0**31


class _Word(NamedTuple):
    step: float
    level: float
    signed: bool


def _rails(samples: np.ndarray) -> np.ndarray:
    return np.concatenate([samples.real, samples.imag]) if np.iscomplexobj(samples) else samples


def _word(values: np.ndarray, scale: float) -> _Word | None:
    codes = values[np.isfinite(values)].astype(float) * scale
    if not codes.any() or np.abs(codes).max() > 2**53 or (codes != np.round(codes)).any():
        return None
    set_bits = int(np.bitwise_or.reduce(codes.astype(np.int64)))
    low, high = int(codes.min()), int(codes.max())
    bits = max(high, ~low, 0).bit_length() + (low < 0)
    return _Word(2**bits / scale, (set_bits & -set_bits) / scale, low < 0)


def overflow_settings(settings: Settings, rows: np.ndarray, scaled: bool) -> Settings | None:
    """The threshold, centre and bits, if the rows are codes that wrap at a power of two.

    `scaled` codes are a file's integers, scaled to ±1.
    """
    if rows.shape[1] < 8 or (not scaled and (rows[:, :8] != np.round(rows[:, :8])).all()):
        return None
    word = _word(_rails(rows), _FILE_SCALE if scaled else 1)
    if not word or (bits := round(math.log2(word.step / word.level))) < _FEWEST_BITS:
        return None
    with np.errstate(invalid="ignore"):
        jumps = np.abs(np.diff(_rails(rows))) > word.step / 2
    if not jumps.any():
        return None
    busiest = int(np.argmax(jumps.sum(axis=1)))
    middle = int(np.quantile(np.flatnonzero(jumps[busiest]), 0.5, method="lower"))
    first = max(min(middle - _STRETCH // 2, rows.shape[1] - _STRETCH), 0)
    iq = np.iscomplexobj(rows)
    y = rows[busiest % len(rows), first : first + _STRETCH].astype(complex if iq else float)

    found: Settings = {"threshold": word.step / 2, "bits": bits if bits <= _MOST_BITS else None}
    centre = 0.0 if word.signed else (word.step - word.level) / 2
    y -= complex(centre, centre) if iq else centre
    try:
        design = design_for({**settings, **found, "start": "blind", "step_rms": 0.0}, iq)
    except ValueError:  # the other settings rule this threshold out
        return None
    buffers, _ = unfold_rows([design], y[None])
    if np.mean(buffers.marks == 0) < _LEAST_LOCKED:
        return None

    rail, known = busiest // len(rows), np.isfinite(y)
    y, folds = (y.imag if rail else y.real)[known], word.step * buffers.counts[0, known, rail]
    shares = np.array([0, -1, *_RIVALS])[:, None]
    costs = coding_costs(y + folds, y + (1 + shares) * folds, word.level)
    own, as_they_are, others = *costs[:2], costs[2:] - SHRINKING * len(y) * np.minimum(_RIVALS, 0)
    if own > min(as_they_are - _native.CLEAR_NATS, min(others) + _native.CLEAR_NATS):
        return None
    if abs(math.remainder(np.mean(y + folds) + centre, word.step)) < _NEAR_ZERO * word.step:
        centre = 0.0
    return found | {"centre": (complex(centre, centre) if iq else centre) or None}


def is_exact(found: Settings) -> bool:
    """Whether codes with these `overflow_settings` should come back bit for bit, clicks and all."""
    return (found["bits"] or _MOST_BITS) >= _EXACT_BITS


def undo_repairs(result: Unfolded, y: np.ndarray, threshold: float) -> None:
    """Put back the samples that were taken for corrupt. They stay unlocked. `y` is centred."""
    if (replaced := ~result.locked & np.isfinite(y)).any():
        result.samples[replaced] = y[replaced] + 2 * threshold * result.folds[replaced]
        result.repaired[replaced] = False
