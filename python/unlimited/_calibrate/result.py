# SPDX-License-Identifier: GPL-3.0-or-later
"""What `calibrate` returns, and how the unfolder's `calibration` argument becomes one."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from .. import _native
from . import file

if TYPE_CHECKING:
    from .._outlook import Outlook

# Clocks and time columns are off by less than this, and it moves a pole by no more than its error.
_SAME_RATE = 1e-3
# How `advice` begins if the record was not a slow tone.
NOT_MEASURED = "A fold's shape, AC coupling and level errors were not measured"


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
    samp_rate: the record's sample rate, if it was given.

    Only a slow tone tells the rest. `advice` says what is missing or doubtful, and what to change.

    response: a fold's shape, rising from 0 to 1; None if folds are instant. Value i is for
        i / `response_density` - `response_lead` samples after the fold.
    scatter: how folds differ from `response`, at its times; None if they do not. Each fold adds
        each of these modes times a random number of rms 1.
    pole: of the AC coupling, (1 - 1/z) / (1 - pole/z); None for DC coupling.
    pole_uncertainty: the standard error of `pole`.
    extent: how far from the centre the tone's samples reached, overshoot included.
    level_errors: value i is what the circuit subtracts beyond n * `step` at the fold count
        n = `first_level` + i; complex for a complex record. None if the levels are even.
    """

    conclusive: bool
    reason: str = ""
    step: float | None = None
    threshold: float | None = None
    uncertainty: float | None = None
    centre: float | complex | None = None
    noise_rms: float | None = None
    iq_gain: float | None = None
    samp_rate: float | None = None
    response: tuple[float, ...] | None = field(default=None, repr=False)
    response_density: int | None = None
    response_lead: float | None = None
    pole: float | None = None
    level_errors: tuple[float | complex, ...] | None = field(default=None, repr=False)
    first_level: int | None = None
    advice: str = ""
    scatter: tuple[tuple[float, ...], ...] | None = field(default=None, repr=False)
    extent: float | None = None
    pole_uncertainty: float | None = None

    def __post_init__(self) -> None:
        # Unlike arrays, tuples compare, hash and cannot change.
        for name in ("response", "level_errors"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple((np.asarray(values) * 1.0).tolist()) or None)
        if self.scatter is not None:
            modes = tuple(tuple((np.asarray(mode) * 1.0).tolist()) for mode in self.scatter)
            object.__setattr__(self, "scatter", modes or None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file for `load`. An existing file is replaced whole or not at all."""
        file.write(os.fspath(path), file.encode(vars(_conclusive(self))))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Calibration:
        """Read what `save` wrote. A file that is damaged, or too new, raises ValueError."""
        fields = file.read(os.fspath(path))
        return cls(True, threshold=fields["step"] / 2, **fields)

    def outlook(self, frequency: float | None = None) -> Outlook:
        """What the converter will deliver for a sine of that frequency. It takes a slow tone.

        `frequency` is in Hz, or without a `samp_rate` in cycles a sample. By default it is a round
        number near a five-hundredth of the rate.
        """
        from .._outlook import outlook

        return outlook(_conclusive(self), frequency)

    def __str__(self) -> str:
        return describe(self, self.outlook() if self.extent else None)


def describe(found: Calibration, outlook: Outlook | None) -> str:
    """The report on a calibration."""
    if found.step is None or found.uncertainty is None:
        return f"The record does not tell the fold step: {found.reason}."
    rows = {
        "fold step": f"{found.step:.6g} ± {found.uncertainty / found.step:.2%}",
        "threshold": f"{found.threshold:.6g}",
        "centre": f"{found.centre:.4g}",
        "noise rms": f"{found.noise_rms:.3g}",
    }
    if found.iq_gain is not None:
        rows["I/Q gain"] = f"{found.iq_gain:+.2%}"
    if found.samp_rate:
        rows["rate"] = f"{found.samp_rate:.9g} S/s"
    if not found.advice.startswith(NOT_MEASURED):
        rows |= describe_chain(found)
    if outlook:
        rows |= outlook._rows()
    if found.advice:
        rows["advice"] = found.advice
    return "\n".join(f"{name:<10} {text}" for name, text in rows.items())


def describe_chain(found: Calibration) -> dict[str, str]:
    """A line each on the folds, the coupling and the levels."""
    rows = {"folds": "instant", "coupling": "DC", "levels": "even"}
    if found.response and found.response_density:
        shape = np.array(found.response)
        moving = np.flatnonzero(np.minimum(np.abs(shape), np.abs(shape - 1)) > 0.01)
        length = (np.ptp(moving) if len(moving) else 0) / found.response_density
        rows["folds"] = f"take {length:.1f} samples to within 1%"
        if shape.max() > 1.01:
            rows["folds"] += f", overshoot {shape.max() - 1:.0%}"
    if found.scatter:
        scatter = np.sqrt(np.sum(np.square(found.scatter), axis=0).max())
        rows["folds"] += f", and differ by up to {scatter:.2%} of a step rms"
    if found.pole and found.pole < 1:
        corner = -math.log(found.pole) / (2 * math.pi)
        where = (
            f"{corner * found.samp_rate:.4g} Hz" if found.samp_rate else f"{corner:.4g} of the rate"
        )
        rows["coupling"] = f"AC, corner at {where}"
    if found.level_errors and found.step:
        first, largest = (
            found.first_level or 0,
            np.abs(np.array(found.level_errors).view(float)).max(),
        )
        rows["levels"] = (
            f"off by up to {largest / found.step:.2%} of a step, "
            f"at counts {first} to {first + len(found.level_errors) - 1}"
        )
    return rows


def _conclusive(found: Calibration) -> Calibration:
    if not found.conclusive or found.step is None:
        raise ValueError(f"the calibration is not conclusive: {found.reason}")
    return found


def _on_both_rails(found: Calibration) -> Calibration:
    errors = found.level_errors and tuple(complex(error, error) for error in found.level_errors)
    centre = complex(found.centre or 0, found.centre or 0)
    return replace(found, centre=centre, iq_gain=0.0, level_errors=errors)


def as_calibration(given: object, samp_rate: float | None, iq: bool) -> Calibration:
    """Return the conclusive calibration that `given` is or names, for samples of that kind.

    A real record's calibration serves both rails of I/Q samples. A `samp_rate` of None fits any.
    """
    if isinstance(given, Calibration):
        name, found = "the calibration", _conclusive(given)
    elif isinstance(given, str | os.PathLike):
        name, found = f"the calibration in {os.fspath(given)}", Calibration.load(given)
        try:
            _native.check_calibration(found)
        except ValueError as error:
            raise ValueError(f"{os.fspath(given)} cannot be used: {error}") from None
    else:
        raise ValueError(
            "calibration must be a result of calibrate or the name of its file, "
            f"not {type(given).__name__}"
        )
    stored = found.samp_rate
    if samp_rate and stored and not math.isclose(samp_rate, stored, rel_tol=_SAME_RATE):
        raise ValueError(
            f"{name} was measured at a sample rate of {stored:.9g}, but samp_rate is "
            f"{samp_rate:.9g}: calibrate again at this rate"
        )
    measured_iq = found.iq_gain is not None or isinstance(found.centre, complex)
    if measured_iq and not iq:
        raise ValueError(f"{name} is for I/Q samples, and these are real: calibrate this rail")
    return _on_both_rails(found) if iq and not measured_iq else found
