# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolds whole records."""

from __future__ import annotations

import math
import numbers
import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._calibrate import Calibration
from .._checks import as_samples
from . import finding
from .advice import Findings, about_channels, from_kernel, worded
from .design import Design, Settings, centred, design_for, resolved, shown
from .overflow import undo_repairs
from .result import Buffers, Measured, RecoveryWarning, Unfolded
from .rows import Outcome, checked_workers, unfold_rows

NO_METHOD = "none"


def unfold(
    y: ArrayLike,
    threshold: float | None = None,
    samp_rate: float | None = None,
    max_freq: float | None = None,
    max_amplitude: float | None = None,
    bits: int | None = None,
    noise_rms: float | None = 0.0,
    method: str = "auto",
    start: str = "blind",
    *,
    order: int | None = None,
    min_freq: float | None = None,
    adapt: bool = False,
    centre: complex | None = None,
    calibration: Calibration | str | os.PathLike[str] | None = None,
    step_rms: float = 0.0,
    axis: int | None = None,
    workers: int | None = None,
) -> Unfolded:
    """Recover a band-limited signal from a modulo converter's samples.

    Whatever is left out is found from the samples, and given in the result's `settings`.

    Args:
        y: The folded samples, real or complex, in single or double precision.
        threshold: The converter folds into ±threshold (the paper's λ).
        samp_rate: Samples a second. Without it, frequencies are in cycles a sample.
        max_freq: The highest frequency in the signal, in Hz.
        max_amplitude: A bound on the signal, per rail. It may be generous.
        bits: The converter's resolution.
        noise_rms: Noise beyond quantization, per rail.
        method: "auto", "differences", "predict" or "search".
        start: "blind", or "rest" if the signal begins within ±threshold.
        order: Overrides the order of the differences or the predictor.
        min_freq: The lower band edge: by default 0, or -max_freq for complex samples.
        adapt: Learn the spectrum from the recovered samples.
        centre: The sample value that stands for no signal; it is subtracted. It is found along
            with the threshold, and is otherwise 0.
        calibration: A result of `calibrate`, or its file. It supplies threshold, centre and noise,
            and corrects slow and uneven folds.
        step_rms: Each fold's size is off by this much, at random.
        axis: The axis of time, if `y` has several. One set of settings serves all channels.
        workers: The most threads to spread the channels over; by default one for each core.

    Raises:
        ValueError: A parameter is out of its range.

    Warns:
        RecoveryWarning: The record did not lock whole, and the text is the result's `advice`.
            Or it did, with settings from which that cannot be expected.
    """
    given = {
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
        "centre": centre,
        "calibration": calibration,
        "step_rms": step_rms,
    }
    records = Records(y, given, axis, checked_workers(workers))
    findings = records.findings
    if records.troubled and len(records.rows) > 1:
        place = ", ".join(map(str, np.unravel_index(records.worst, records.channels)))
        findings = about_channels(records.troubled, len(records.rows), f"[{place}]"), *findings
    if findings or records.caution():
        warnings.warn(worded(findings or records.caution()), RecoveryWarning, stacklevel=2)
    return records.result(findings)


def _time_axis(shape: tuple[int, ...], axis: object) -> int:
    if not shape:
        raise ValueError("y must be an array of samples, not a single value")
    if axis is None and len(shape) > 1:
        raise ValueError(
            f"y must be one-dimensional, not of shape {shape}, unless axis says where time runs"
        )
    if axis is None:
        return 0
    if not isinstance(axis, numbers.Integral) or not -len(shape) <= int(axis) < len(shape):
        raise ValueError(f"axis must be from {-len(shape)} to {len(shape) - 1}, not {axis!r}")
    return int(axis) % len(shape)


def _any_folds(counts: np.ndarray, glimpse: int = 4096) -> bool:
    return bool(np.count_nonzero(counts[:glimpse]) or np.count_nonzero(counts[glimpse:]))


class Records:
    """Unfolds each channel of an array, and diagnoses the one that lost the most."""

    findings: Findings = ()
    worst = troubled = 0
    _exact = False
    _design: Design | None = None
    _measured: Measured | None = None

    def __init__(
        self,
        y: ArrayLike,
        given: Settings,
        axis: int | None,
        workers: int | None,
        scaled: bool = False,
    ) -> None:
        y = as_samples(y, "y", contiguous=False)
        self._axis = _time_axis(y.shape, axis)
        if self._axis != y.ndim - 1:
            y = np.moveaxis(y, self._axis, -1)
        self.channels = y.shape[:-1]
        self.rows = np.ascontiguousarray(y).reshape(math.prod(self.channels), y.shape[-1])
        iq = y.dtype.kind == "c"
        settings = resolved(given, iq)
        describe = finding.anything_left_out(settings)
        try:
            if finding.needs_converter(settings):
                settings, self._exact = finding.with_converter(settings, self.rows, scaled)
        except finding.NoThreshold as why:
            self._pass_through(settings, why.findings)
            return
        design = self._design = design_for(settings, iq)
        rows = centred(self.rows, settings)
        self._buffers, self._outcomes = unfold_rows(design, rows, workers)
        self._shown = dict(design.shown)
        self._diagnose(design, rows)
        if describe:
            self._describe(design, rows)

    def _diagnose(self, design: Design, rows: np.ndarray) -> None:
        lost = [outcome.lost for outcome in self._outcomes]
        if any(lost):
            self.troubled, self.worst = len(lost) - lost.count(0), lost.index(max(lost))
            evidence = _native.Evidence()
            evidence.add(rows[self.worst], self._buffers.marks[self.worst])
            self.findings = from_kernel(evidence.diagnose(design.prepared))
        elif rows.size and not _any_folds(self._buffers.counts.ravel()):
            _, stretch = finding.promising_stretches(rows[0])[0]
            self.findings = from_kernel(_native.check_lock_without_folds(design.prepared, stretch))

    def _describe(self, design: Design, rows: np.ndarray) -> None:
        samples, locked = self._buffers.samples, self._buffers.marks == 0
        channels = {n: finding.Excerpts() for n in finding.sampled_channels(len(rows))}
        for n, channel in channels.items():
            channel.add(rows[n], samples[n], locked[n])
        peak = finding.peak_of(samples, locked)
        steady = sum(outcome.decoded for outcome in self._outcomes) <= finding.STEADY * rows.size
        excerpts = list(channels.values())
        settings, self._measured = finding.describe(design.settings, excerpts, peak, steady)
        self._shown = shown(settings)

    def _pass_through(self, settings: Settings, findings: Findings) -> None:
        self._buffers = Buffers.empty(self.rows.shape, self.rows.dtype)
        self._buffers.samples[:] = np.nan_to_num(self.rows, posinf=0, neginf=0)
        self._buffers.counts[:], self._buffers.marks[:] = 0, _native.ACQUIRING
        self.troubled, length = self.rows.shape
        self._outcomes = [Outcome(0, 0, 0.0, length, 0)] * self.troubled
        self.findings, self._shown = findings, shown(settings)

    def caution(self) -> Findings:
        return self._design.caution if self._design else ()

    def result(self, findings: Findings = ()) -> Unfolded:
        """Call it once: the result takes the arrays over."""
        figures: tuple[Any, Any]
        if self.channels:
            slips, _, margin, *_ = np.reshape(self._outcomes, (-1, 5)).T.reshape(5, *self.channels)
            figures = slips.astype(int), margin
        else:
            figures = self._outcomes[0].slips, self._outcomes[0].margin
        method = (self._design.method, self._design.order) if self._design else (NO_METHOD, 0)
        any_repaired = any(outcome.repairs for outcome in self._outcomes)
        result = Buffers(*map(self._shaped, self._buffers)).result(
            any_repaired, *method, *figures, worded(findings), self._shown, self._measured, findings
        )
        if self._exact and self._design:
            settings = self._design.settings
            undo_repairs(result, centred(self._shaped(self.rows), settings), settings["threshold"])
        return result

    def _shaped(self, rows: np.ndarray) -> np.ndarray:
        array, last = rows.reshape(self.channels + rows.shape[1:]), len(self.channels)
        return array if self._axis == last else np.moveaxis(array, last, self._axis)
