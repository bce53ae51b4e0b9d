# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a modulo converter from its folded samples alone."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_record
from .rail import CannotTell, calibrate_rail
from .result import NOT_MEASURED, Calibration, as_calibration
from .tone import NoSlowFolds, PoorTone, calibrate_tone

if TYPE_CHECKING:
    from .tone.stages import Findings

__all__ = ["Calibration", "as_calibration", "calibrate", "calibrate_step", "examine"]


def calibrate_step(samples: np.ndarray) -> Calibration:
    """The step, centre and noise alone, from any oversampled record whose folds are instant."""
    if not np.iscomplexobj(samples):
        rails = {"": samples}
    else:
        rails = {"on the I rail, ": samples.real, "on the Q rail, ": samples.imag}
    fits = []
    for where, rail in rails.items():
        try:
            fits.append(calibrate_rail(rail))
        except CannotTell as cause:
            return Calibration(False, f"{where}{cause}")

    step, uncertainty, centre, noise_rms, _ = np.mean(fits, axis=0).tolist()
    iq_gain = None
    if len(fits) == 2:
        centre, iq_gain = complex(fits[0].centre, fits[1].centre), fits[1].step / fits[0].step - 1
    return Calibration(True, "", step, step / 2, uncertainty, centre, noise_rms, iq_gain)


def _without_a_tone(samples: np.ndarray, fault: PoorTone) -> Calibration:
    if fault.smeared:
        return Calibration(False, str(fault))
    found = calibrate_step(samples)
    cause = str(fault) or "it is not a slow tone, with 80 samples or more between folds"
    if found.conclusive:
        return replace(found, advice=f"{NOT_MEASURED} from this record: {cause}.")
    return found if isinstance(fault, NoSlowFolds) else Calibration(False, cause)


def examine(y: ArrayLike, samp_rate: float | None) -> tuple[Calibration, Findings | None]:
    """Return what `calibrate` does, and the fit behind it if the record is a slow tone."""
    if samp_rate is not None and not (isinstance(samp_rate, Real) and 0 < samp_rate < math.inf):
        raise ValueError(f"samp_rate must be a finite number above 0, not {samp_rate!r}")
    samples, findings = as_record(y, "y"), None
    try:
        found, findings = calibrate_tone(samples)
    except PoorTone as fault:
        found = _without_a_tone(samples, fault)
    return replace(found, samp_rate=samp_rate and float(samp_rate)), findings


def calibrate(y: ArrayLike, samp_rate: float | None = None) -> Calibration:
    """Measure a modulo converter, and the chain behind it, from the folded record `y`.

    Any oversampled signal that folds tells the step, centre and noise of a converter whose folds
    are instant. A slow tone, with 80 samples or more between folds, also tells a fold's shape, the
    AC coupling and each level's own error. Gaps, corrupt values and NaN are passed over. If the
    record cannot tell, the result says why.

    `samp_rate` is only stored, so that the result is not used at another rate by mistake.
    """
    return examine(y, samp_rate)[0]
