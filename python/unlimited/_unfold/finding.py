# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the signal's settings that were left out, from the recovered samples."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from .. import _native
from .channels import of_channel
from .design import Settings, design_for
from .result import Measured
from .rows import unfold_rows

_PIECE, _MOST_PIECES = 4096, 32
_OPENING = 1 << 15
_MOST_CHANNELS = 8

# Repeated settings may lose this much more of the samples than the first run did.
_TOLERATED_LOSS = 0.002

# A signal is steady if no more than this share of it took the adaptive decoder.
STEADY = 0.05


def evenly(count: int, most: int) -> list[int]:
    return [round(place) for place in np.linspace(0, count - 1, min(count, most))]


def peak_of(samples: np.ndarray, where: np.ndarray | bool = True) -> float:
    """The largest size on any rail."""
    rails = (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,)
    ends = [pick(rail, where=where, initial=0) for rail in rails for pick in (np.max, np.min)]
    return float(np.abs(ends).max())


def needs_converter(settings: Settings) -> bool:
    return settings["threshold"] is None and settings["calibration"] is None


def anything_left_out(settings: Settings) -> bool:
    return needs_converter(settings) or None in (settings["max_freq"], settings["max_amplitude"])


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


def _repeats(sets: list[Settings], channels: list[Excerpts]) -> bool:
    """Whether these settings give the same samples again, as far as the channels' openings tell."""
    folded, samples, flags = np.stack([channel.opening() for channel in channels], axis=1)
    try:
        designs = [design_for(settings, np.iscomplexobj(folded)) for settings in sets]
    except ValueError:
        return False
    again, _ = unfold_rows(designs, folded)
    before, now = flags != 0, again.marks == 0
    moves = np.abs(np.diff(again.samples - samples)) > [[own["threshold"]] for own in sets]
    both = before & now
    return (before & ~now).mean() <= _TOLERATED_LOSS and not (
        moves & both[:, 1:] & both[:, :-1]
    ).any()


def describe(
    sets: list[Settings], excerpts: dict[int, Excerpts], peak: float, steady: bool = True
) -> tuple[Settings, Measured | None]:
    """Measure the signal, and give as many settings for it as a repeated run bears out.

    `peak` is that of all locked samples. The excerpts' input is without its centre. The band
    and noise of a signal that is not `steady` say little of its next burst, so it gets no settings.
    """
    channels, sampled = list(excerpts.values()), [of_channel(sets, n) for n in excerpts]
    settings = sets[0]
    stretches = [stretch for channel in channels for stretch in channel.stretches()]
    if not stretches:
        return {}, None
    # An unlocked sample keeps the stretches apart.
    _, samples, locked = np.hstack([np.pad(stretch, [(0, 0), (0, 1)]) for stretch in stretches])
    design = design_for(settings, np.iscomplexobj(samples))
    marks = np.where(locked != 0, 0, _native.ACQUIRING).astype(np.uint8)
    if not (signal := _native.measure(design.prepared, samples, marks)):
        return {}, None
    signal.peak, rate = peak, settings["samp_rate"]
    band, carriers = (signal.low * rate, signal.high * rate), [f * rate for f in signal.carriers]
    measured = Measured(band, tuple(carriers), peak, signal.noise_rms)

    if not steady:
        return {}, measured
    found = signal.covering_settings(design.prepared, design.iq)
    additions: list[Settings] = []
    if settings["max_freq"] is None:
        # The first run followed the spectrum, of which only excerpts were measured.
        edges = {name: found[name] for name in ("min_freq", "max_freq") if settings[name] is None}
        additions.append({**edges, "adapt": design.method in ("predict", "search")})
    if settings["max_amplitude"] is None:
        additions.append({"max_amplitude": found["max_amplitude"]})
    if not any(own["noise_rms"] for own in sets) and found["noise_rms"]:
        additions.append({"noise_rms": found["noise_rms"]})
    for count in range(len(additions), 0, -1):
        for chosen in combinations(additions, count):
            added = {name: value for part in chosen for name, value in part.items()}
            if _repeats([own | added for own in sampled], channels):
                return added, measured
    return {}, measured
