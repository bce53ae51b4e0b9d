# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolding of arrays, on the same kernels as the blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._checks import as_record


class RecoveryWarning(UserWarning):
    """The settings are valid, but recovery cannot be expected. The text says what would work."""


@dataclass(frozen=True, eq=False)
class Unfolded:
    """What `unfold` found. The arrays are as long as its input."""

    samples: np.ndarray
    """The signal: `y + 2 * threshold * folds`, or an estimate where `y` was corrupt."""
    folds: np.ndarray
    """Fold counts: int32, or complex with whole parts for I and Q."""
    locked: np.ndarray
    """Where the samples are vouched for. Each run of them shares one multiple of 2λ."""
    repaired: np.ndarray
    """Where a corrupt sample was bridged. It is not locked, but both sides share their multiple."""
    method: str
    order: int
    slips: int
    """How often lock was lost."""
    margin: float
    """By how many dB the errors could grow before slips become likely, as last measured in lock."""


def _result(raw: tuple[Any, ...], skip: int = 0) -> Unfolded:
    samples, counts, marks, repairs, *figures = raw
    if np.iscomplexobj(samples):
        counts = counts.astype(samples.real.dtype).view(samples.dtype)
    marks = marks[skip:]
    # Touching fresh memory is a large part of the cost, so the marks' own becomes `locked`.
    repaired = marks == _native.REPAIRED if repairs else np.zeros(len(marks), bool)
    locked = np.equal(marks, 0, out=marks.view(bool))
    return Unfolded(samples[skip:], counts[skip:], locked, repaired, *figures)


def unfold(
    y: ArrayLike,
    threshold: float,
    samp_rate: float,
    max_freq: float,
    max_amplitude: float,
    bits: int | None = None,
    noise_rms: float = 0.0,
    method: str = "auto",
    start: str = "blind",
    *,
    order: int | None = None,
    min_freq: float | None = None,
    adapt: bool = False,
) -> Unfolded:
    """Recover a band-limited signal from a modulo converter's samples.

    Args:
        y: The folded samples, real or complex, in single or double precision.
        threshold: The converter folds into ±threshold (the paper's λ).
        samp_rate: Samples a second.
        max_freq: The highest frequency in the signal, in Hz.
        max_amplitude: A bound on the signal, per rail. It may be generous.
        bits: The converter's resolution.
        noise_rms: Noise beyond quantization, per rail.
        method: "auto", "differences", "predict" or "search".
        start: "blind", or "rest" if the signal begins within ±threshold.
        order: Overrides the order of the differences or the predictor.
        min_freq: The lower band edge: by default 0, or -max_freq for complex samples.
        adapt: Learn the spectrum from the recovered samples.

    Raises:
        ValueError: A parameter is out of its range.

    Warns:
        RecoveryWarning: Recovery cannot be expected. The unfolder still runs.
    """
    settings = {
        "threshold": threshold,
        "samp_rate": samp_rate,
        "max_freq": max_freq,
        "max_amplitude": max_amplitude,
        "bits": bits,
        "noise_rms": noise_rms,
        "method": method,
        "start": start,
        "order": order,
        "min_freq": min_freq,
        "adapt": adapt,
    }
    return _result(_native.unfold(as_record(y, "y"), settings))


class ChunkedUnfolder:
    """Unfolds a record piece by piece in constant memory. The output lines up with the input."""

    def __init__(
        self,
        dtype: DTypeLike,
        threshold: float,
        samp_rate: float,
        max_freq: float,
        max_amplitude: float,
        **options: Any,
    ) -> None:
        self._dtype = np.dtype(dtype)
        settings = {
            "threshold": threshold,
            "samp_rate": samp_rate,
            "max_freq": max_freq,
            "max_amplitude": max_amplitude,
            **options,
        }
        if "delay" not in settings:
            figures = _native.design_figures(settings, self._dtype.kind == "c")
            settings["delay"] = max(figures["settling_delay"], 1 << 18)
        self._stream = getattr(_native, f"stream_{self._dtype.name}")(settings)
        self._lead = settings["delay"]
        self.slips = 0

    def process(self, y: ArrayLike) -> Unfolded:
        """Take the next samples, and return those that have become final."""
        return self._aligned(self._stream.process(np.ascontiguousarray(y, self._dtype)))

    def restart(self) -> None:
        """Declare that the next sample does not continue those before it."""
        self._stream.restart()

    def finish(self) -> Unfolded:
        """End the record, and return the rest of it."""
        return self._aligned(self._stream.flush())

    def _aligned(self, raw: tuple[Any, ...]) -> Unfolded:
        skip = min(self._lead, len(raw[0]))
        self._lead -= skip
        result = _result(raw, skip)
        self.slips = result.slips
        return result
