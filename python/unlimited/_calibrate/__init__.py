# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a modulo converter from its folded samples alone."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_record
from .rail import CannotTell, calibrate_rail
from .result import Calibration, as_calibration

__all__ = ["Calibration", "as_calibration", "calibrate", "calibrate_step"]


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


def calibrate(y: ArrayLike, samp_rate: float | None = None) -> Calibration:
    """Estimate a modulo converter's fold step, centre and noise from the folded record `y`.

    The signal need not be known, but it has to be oversampled and to fold. Gaps, corrupt values
    and NaN are passed over. If the record cannot tell, the result says why.
    """
    if samp_rate is not None and not (isinstance(samp_rate, Real) and 0 < samp_rate < math.inf):
        raise ValueError(f"samp_rate must be a finite number above 0, not {samp_rate!r}")
    found = calibrate_step(as_record(y, "y"))
    return replace(found, samp_rate=samp_rate and float(samp_rate))
