# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the settings that were left out: the converter's before unfolding, the signal's after."""

from __future__ import annotations

from itertools import combinations
from numbers import Real

import numpy as np

from .. import _native
from .advice import Finding, Findings, from_kernel
from .converter import find_converter
from .design import Settings, design_for
from .overflow import is_exact, overflow_settings
from .result import Measured
from .rows import unfold_rows

# The search for the threshold gives up after this many channels.
_MOST_SEARCHED = 3
# The samples that it looks at in one go.
_STRETCH = 8192

_PIECE, _MOST_PIECES = 4096, 32
_OPENING = 1 << 15
_MOST_CHANNELS = 8

# Repeated settings may lose this much more of the samples than the first run did.
_TOLERATED_LOSS = 0.002

# A signal is steady if no more than this share of it took the adaptive decoder.
STEADY = 0.05


class NoThreshold(Exception):
    """The samples do not tell the threshold, for the reasons given."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings


def evenly(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def peak_of(samples: np.ndarray, where: np.ndarray | bool = True) -> float:
    """The largest size on any rail."""
    rails = (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,)
    ends = [pick(rail, where=where, initial=0) for rail in rails for pick in (np.max, np.min)]
    return float(np.abs(ends).max())


def needs_converter(settings: Settings) -> bool:
    return settings["threshold"] is None and settings["calibration"] is None


def anything_left_out(settings: Settings) -> bool:
    return needs_converter(settings) or None in (settings["max_freq"], settings["max_amplitude"])


def with_converter(
    settings: Settings, rows: np.ndarray, scaled: bool = False
) -> tuple[Settings, bool]:
    """Fill in the threshold, and the centre and bits with it. All rows share one converter.

    They are `scaled` if they were a file's integers. Also says whether they are overflowed
    integers, none of which may be replaced.
    """
    word = overflow_settings(settings, rows, scaled)
    found = word or _searched(settings, rows)
    missing = {name: value for name, value in found.items() if settings[name] is None}
    return settings | missing, word is not None and is_exact(word)


def promising_stretches(y: np.ndarray) -> list[tuple[int, np.ndarray]]:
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
    return [(start, y[start : start + _STRETCH]) for _, start in chosen]


def _searched(settings: Settings, rows: np.ndarray) -> Settings:
    # The search replaces this threshold. It lets the other settings be checked first.
    opening = {**settings, "threshold": _any_threshold(settings), "step_rms": 0.0}
    design_for(opening, np.iscomplexobj(rows))
    with np.errstate(all="ignore"):
        liveliness = np.nan_to_num(np.abs(np.diff(rows)), posinf=0).sum(axis=1)
    # The liveliest channel is the likeliest to fold, but may be too hard.
    ranked = np.argsort(-liveliness, kind="stable")
    reasons: list[tuple[float, Findings]] = []
    for rank in evenly((len(rows) + 2) * 2 // 3 if len(rows) > 3 else len(rows), _MOST_SEARCHED):
        for tried, (start, stretch) in enumerate(promising_stretches(rows[ranked[rank]])):
            why = from_kernel(_native.why_no_threshold(stretch))
            reasons.append((peak_of(stretch, np.isfinite(stretch)), why))
            # Clipped samples unfold too, and to a likelier signal.
            if why[0].cause != "no_threshold":
                continue
            known = opening | {"start": "blind"} if start else opening
            if found := find_converter(known, stretch, not tried):
                return found
    # A quiet stretch says nothing of a loud one.
    nothing = 0.0, (Finding("empty", certain=True),)
    raise NoThreshold(max(reasons, key=lambda reason: reason[0], default=nothing)[1])


def _any_threshold(settings: Settings) -> float:
    bound = settings["max_amplitude"]
    return float(bound) if isinstance(bound, Real) and 1e-30 <= float(bound) <= 1e30 else 1.0


class Excerpts:
    """One channel's opening, and pieces from all over it, in bounded memory.

    Each has three rows: the input, the recovered samples, and 1 where those are locked.
    """

    def __init__(self) -> None:
        self._opening: list[np.ndarray] = []
        self._pieces: dict[int, list[np.ndarray]] = {}
        self._length, self._stride = 0, 1

    def add(self, folded: np.ndarray, samples: np.ndarray, locked: np.ndarray) -> None:
        first, self._length = self._length, self._length + len(samples)

        def part(start: int, stop: int) -> np.ndarray:
            span = slice(max(start - first, 0), stop - first)
            return np.stack([folded[span], samples[span], locked[span]])

        if first < _OPENING:
            self._opening.append(part(0, _OPENING))
        while self._length > _MOST_PIECES * _PIECE * self._stride:
            self._stride *= 2
        self._pieces = {n: parts for n, parts in self._pieces.items() if n % self._stride == 0}
        for n in range(first // _PIECE, -(-self._length // _PIECE)):
            if n % self._stride == 0:
                self._pieces.setdefault(n, []).append(part(n * _PIECE, (n + 1) * _PIECE))

    def opening(self) -> np.ndarray:
        return np.hstack(self._opening)

    def stretches(self) -> list[np.ndarray]:
        """Each is unbroken."""
        pieces = [np.hstack(parts) for parts in self._pieces.values()]
        return [np.hstack(pieces)] if self._stride == 1 and pieces else pieces


def sampled_channels(count: int) -> list[int]:
    """The channels whose excerpts `describe` wants."""
    return evenly(count, _MOST_CHANNELS)


def _repeats(settings: Settings, channels: list[Excerpts]) -> bool:
    """Whether these settings give the same samples again, as far as the channels' openings tell."""
    folded, samples, flags = np.stack([channel.opening() for channel in channels], axis=1)
    try:
        design = design_for(settings, np.iscomplexobj(folded))
    except ValueError:
        return False
    again, _ = unfold_rows(design, folded)
    before, now = flags != 0, again.marks == 0
    moves = np.abs(np.diff(again.samples - samples)) > settings["threshold"]
    both = before & now
    return (before & ~now).mean() <= _TOLERATED_LOSS and not (
        moves & both[:, 1:] & both[:, :-1]
    ).any()


def describe(
    settings: Settings, channels: list[Excerpts], peak: float, steady: bool = True
) -> tuple[Settings, Measured | None]:
    """Measure the signal, and fill in as much of it as a repeated run bears out.

    `peak` is that of all locked samples. The excerpts' input is without its centre. The band
    and noise of a signal that is not `steady` say little of its next burst, so it gets no settings.
    """
    stretches = [stretch for channel in channels for stretch in channel.stretches()]
    if not stretches:
        return settings, None
    # An unlocked sample keeps the stretches apart.
    _, samples, locked = np.hstack([np.pad(stretch, [(0, 0), (0, 1)]) for stretch in stretches])
    design = design_for(settings, np.iscomplexobj(samples))
    marks = np.where(locked != 0, 0, _native.ACQUIRING).astype(np.uint8)
    if not (signal := _native.measure(design.prepared, samples, marks)):
        return settings, None
    signal.peak, rate = peak, settings["samp_rate"]
    band, carriers = (signal.low * rate, signal.high * rate), [f * rate for f in signal.carriers]
    measured = Measured(band, tuple(carriers), peak, signal.noise_rms)

    if not steady:
        return settings, measured
    found = signal.covering_settings(design.prepared, design.iq)
    additions: list[Settings] = []
    if settings["max_freq"] is None:
        # The first run followed the spectrum, of which only excerpts were measured.
        edges = {name: found[name] for name in ("min_freq", "max_freq") if settings[name] is None}
        additions.append({**edges, "adapt": design.method in ("predict", "search")})
    if settings["max_amplitude"] is None:
        additions.append({"max_amplitude": found["max_amplitude"]})
    if not settings["noise_rms"] and found["noise_rms"]:
        additions.append({"noise_rms": found["noise_rms"]})
    for count in range(len(additions), 0, -1):
        for chosen in combinations(additions, count):
            fuller = settings | {name: value for part in chosen for name, value in part.items()}
            if _repeats(fuller, channels):
                return fuller, measured
    return settings, measured
