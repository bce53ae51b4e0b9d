# SPDX-License-Identifier: GPL-3.0-or-later
"""What unfolding returns, and the arrays in which the kernels give it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .advice import Findings


class RecoveryWarning(UserWarning):
    """The samples did not lock, or cannot be expected to. The text says why, and what to change."""


@dataclass(frozen=True)
class Measured:
    """The recovered signal, where it is locked. Frequencies are in the units of `samp_rate`."""

    band: tuple[float, float]
    """The edges outside which the signal has less power than the noise."""
    carriers: tuple[float, ...]
    """Their frequencies, if the signal is made of carriers; otherwise empty."""
    peak: float
    """The largest size on any rail."""
    noise_rms: float
    """On a rail, quantization included."""


class _RailCounts(NamedTuple):
    """Whole numbers for I and Q on a last axis, which become complex once they are asked for."""

    pairs: np.ndarray
    dtype: np.dtype

    def joined(self) -> np.ndarray:
        counts = np.empty_like(self.pairs[..., 0], self.dtype)
        counts.real, counts.imag = self.pairs[..., 0], self.pairs[..., 1]
        return counts


def _get_folds(result: Unfolded) -> np.ndarray:
    if isinstance(counts := vars(result)["folds"], _RailCounts):
        counts = vars(result)["folds"] = counts.joined()
    return counts


def _set_folds(result: Unfolded, counts: np.ndarray | _RailCounts) -> None:
    vars(result)["folds"] = counts


@dataclass(frozen=True, eq=False)
class Unfolded:
    """What `unfold` found. The first four arrays have the shape of its input."""

    samples: np.ndarray
    """The signal: `y - centre + 2 * threshold * folds`, or an estimate where `y` was corrupt.

    With a calibration or `step_rms`, each fold has its own size and shape.
    """
    folds: np.ndarray
    """Fold counts: int32, or complex with whole parts for I and Q."""
    locked: np.ndarray
    """Where the fold counts can be trusted. Each run of them shares one multiple of 2λ."""
    repaired: np.ndarray
    """Where a corrupt sample was bridged. It is not locked, but both sides share their multiple."""
    method: str
    order: int
    slips: int | np.ndarray
    """How often lock was lost; with several channels, in each."""
    margin: float | np.ndarray
    """By how many dB the errors could grow before slips become likely, as last measured in lock."""
    advice: str = ""
    """Why the record did not lock whole and what to change, or nothing."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Arguments with which `unfold` repeats this result: those given, and those found."""
    measured: Measured | None = None
    """What the signal turned out to be, if any setting was left to be found."""
    findings: Findings = ()
    """The advice as data."""


# Added afterwards, or the dataclass would take it for the field's default.
Unfolded.folds = property(_get_folds, _set_folds)  # type: ignore[assignment, misc]


class Buffers(NamedTuple):
    """A kernel's output. `counts` has one more axis, for the rails."""

    samples: np.ndarray
    counts: np.ndarray
    marks: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, ...], dtype: np.dtype) -> Buffers:
        counts = np.empty((*shape, 2 if dtype.kind == "c" else 1), np.int32)
        return cls(np.empty(shape, dtype), counts, np.empty(shape, np.uint8))

    def part(self, rows: slice) -> Buffers:
        return Buffers(self.samples[rows], self.counts[rows], self.marks[rows])

    def result(self, any_repaired: bool, *figures: Any) -> Unfolded:
        """Use the buffers up. `figures` are the fields from `method` on."""
        samples, counts, marks = self
        iq = samples.dtype.kind == "c"
        folds: Any = _RailCounts(counts, samples.dtype) if iq else counts[..., 0]
        # Touching fresh memory is a large part of the cost, so the marks' own becomes `locked`.
        repaired = marks == _native.REPAIRED if any_repaired else np.zeros(marks.shape, bool)
        locked = np.logical_not(marks, out=marks.view(bool))
        return Unfolded(samples, folds, locked, repaired, *figures)
