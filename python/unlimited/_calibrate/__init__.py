# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a modulo converter from its folded samples alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_record
from .rail import CannotTell, calibrate_rail


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found, in the samples' units. Numbers are None unless `conclusive`.

    conclusive: whether the record tells the fold step. If not, `reason` says why.
    step: by how much a fold moves the output; for a complex record, the mean of both rails.
    threshold: half of `step`, which is the value to give the unfolder.
    uncertainty: how far `step` may be off: three standard errors and the known biases, or the
        spread of equally good fits if that is larger.
    centre: the middle of the converter's range; complex for a complex record.
    noise_rms: white noise on a rail, quantization included.
    iq_gain: the Q rail's step over the I rail's, less 1. None for a real record.
    """

    conclusive: bool
    reason: str = ""
    step: float | None = None
    threshold: float | None = None
    uncertainty: float | None = None
    centre: float | complex | None = None
    noise_rms: float | None = None
    iq_gain: float | None = None

    def __str__(self) -> str:
        if self.step is None or self.uncertainty is None:
            return f"The record does not tell the fold step: {self.reason}."
        rows = {
            "fold step": f"{self.step:.6g} ± {self.uncertainty / self.step:.2%}",
            "threshold": f"{self.threshold:.6g}",
            "centre": f"{self.centre:.4g}",
            "noise rms": f"{self.noise_rms:.3g}",
        }
        if self.iq_gain is not None:
            rows["I/Q gain"] = f"{self.iq_gain:+.2%}"
        return "\n".join(f"{name:<10} {text}" for name, text in rows.items())


def calibrate(y: ArrayLike) -> Calibration:
    """Estimate a modulo converter's fold step, centre and noise from the folded record `y`.

    The signal need not be known, but it has to be oversampled and to fold. Gaps, corrupt values
    and NaN are passed over. If the record cannot tell, the result says why.
    """
    samples = as_record(y, "y")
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
