# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolds whole records."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._calibrate import Calibration
from .._checks import as_samples, time_axis
from . import finding
from .advice import Findings, Trouble, from_kernel, worded
from .channels import centred_rows, merged, of_channel, split
from .design import Design, Settings, design_for, shown
from .overflow import undo_repairs
from .result import Buffers, Measured, RecoveryWarning, Unfolded
from .rows import Outcome, checked_workers, unfold_rows
from .search import NoThreshold, with_converters

NO_METHOD = "none"

_Calibration = Calibration | str | os.PathLike[str]


def unfold(
    y: ArrayLike,
    threshold: ArrayLike | None = None,
    samp_rate: float | None = None,
    max_freq: float | None = None,
    max_amplitude: float | None = None,
    bits: int | None = None,
    noise_rms: ArrayLike | None = 0.0,
    method: str = "auto",
    start: str = "blind",
    *,
    order: int | None = None,
    min_freq: float | None = None,
    adapt: bool = False,
    centre: ArrayLike | None = None,
    calibration: _Calibration | Sequence[_Calibration] | None = None,
    step_rms: float = 0.0,
    axis: int | None = None,
    workers: int | None = None,
    advice: bool = True,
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
        axis: The axis of time, if `y` has several. Each channel may then have a threshold, centre,
            calibration and noise_rms of its own.
        workers: The most threads to spread the channels over; by default one for each core.
        advice: False spares the search for advice, and gives no warning.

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
    if not advice:
        return records.result()

    def place(number: int) -> str:
        return f"[{', '.join(map(str, np.unravel_index(number, records.channels)))}]"

    findings = records.trouble().findings(len(records.rows), place)
    if findings or records.caution():
        warnings.warn(worded(findings or records.caution()), RecoveryWarning, stacklevel=2)
    return records.result(findings)


def _without_folds(counts: np.ndarray, glimpse: int = 1024) -> list[int]:
    unsure = map(int, np.flatnonzero(~counts[:, :glimpse].any(axis=(1, 2))))
    return [row for row in unsure if not counts[row].any()]


class Records:
    """Unfolds each channel of an array."""

    _exact = False
    _no_threshold: Findings = ()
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
        self._axis = time_axis(y.shape, axis, "y")
        if self._axis != y.ndim - 1:
            y = np.moveaxis(y, self._axis, -1)
        self.channels = y.shape[:-1]
        self.rows = np.ascontiguousarray(y).reshape(math.prod(self.channels), y.shape[-1])
        iq = y.dtype.kind == "c"
        sets = split(given, self.channels, iq)
        describe = finding.anything_left_out(sets[0])
        self._designs: list[Design] = []
        try:
            if any(map(finding.needs_converter, sets)):
                sets, self._exact = with_converters(sets, self.rows, scaled, workers)
        except NoThreshold as why:
            self._pass_through(sets, why.findings)
            return
        self._designs = [design_for(settings, iq) for settings in sets]
        self._centred = centred_rows(self.rows, sets)
        self._buffers, self._outcomes = unfold_rows(self._designs, self._centred, workers)
        self.settings = [dict(design.shown) for design in self._designs]
        if describe:
            self._describe()

    def trouble(self) -> Trouble:
        if not self._designs:
            return Trouble(len(self.rows), (0, self._no_threshold))
        lost = [outcome.lost for outcome in self._outcomes]
        found = Trouble(len(lost) - lost.count(0))
        if found.troubled:
            found.worst = self._diagnosis(lost.index(max(lost)))
        quiet = (self._diagnosis(n) for n in _without_folds(self._buffers.counts) if not lost[n])
        found.falsely_locked = next((diagnosis for diagnosis in quiet if diagnosis[1]), None)
        return found

    def _diagnosis(self, row: int) -> tuple[int, Findings]:
        evidence = _native.Evidence()
        evidence.add(self._centred[row], self._buffers.marks[row], self._outcomes[row].lost > 0)
        return row, from_kernel(evidence.diagnose(of_channel(self._designs, row).prepared))

    def _describe(self) -> None:
        rows, samples, locked = self._centred, self._buffers.samples, self._buffers.marks == 0
        excerpts = {n: finding.Excerpts() for n in finding.sampled_channels(len(rows))}
        for n, channel in excerpts.items():
            channel.add(rows[n], samples[n], locked[n])
        peak = finding.peak_of(samples, locked)
        steady = sum(outcome.decoded for outcome in self._outcomes) <= finding.STEADY * rows.size
        sets = [design.settings for design in self._designs]
        added, self._measured = finding.describe(sets, excerpts, peak, steady)
        self.settings = [shown(settings | added) for settings in sets]

    def _pass_through(self, sets: list[Settings], findings: Findings) -> None:
        self._buffers = Buffers.empty(self.rows.shape, self.rows.dtype)
        self._buffers.samples[:] = np.nan_to_num(self.rows, posinf=0, neginf=0)
        self._buffers.counts[:], self._buffers.marks[:] = 0, _native.ACQUIRING
        self._outcomes = [Outcome(0, 0, 0.0, self.rows.shape[1], 0)] * len(self.rows)
        self._no_threshold, self.settings = findings, list(map(shown, sets))

    def caution(self) -> Findings:
        return next((design.caution for design in self._designs if design.caution), ())

    def result(self, findings: Findings = ()) -> Unfolded:
        """Call it last: the result takes the arrays over."""
        figures: tuple[Any, Any]
        if self.channels:
            slips, _, margin, *_ = np.reshape(self._outcomes, (-1, 5)).T.reshape(5, *self.channels)
            figures = slips.astype(int), margin
        else:
            figures = self._outcomes[0].slips, self._outcomes[0].margin
        method = (
            (self._designs[0].method, self._designs[0].order) if self._designs else (NO_METHOD, 0)
        )
        any_repaired = any(outcome.repairs for outcome in self._outcomes)
        settings = merged(self.settings, self.channels)
        result = Buffers(*map(self._shaped, self._buffers)).result(
            any_repaired, *method, *figures, worded(findings), settings, self._measured, findings
        )
        if self._exact:
            undo_repairs(result, self._shaped(self._centred), settings["threshold"])
        return result

    def _shaped(self, rows: np.ndarray) -> np.ndarray:
        array, last = rows.reshape(self.channels + rows.shape[1:]), len(self.channels)
        return array if self._axis == last else np.moveaxis(array, last, self._axis)
