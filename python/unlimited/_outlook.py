# SPDX-License-Identifier: GPL-3.0-or-later
"""What a calibrated converter will deliver: a sine goes through its model, and is unfolded."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ._calibrate import Calibration
from ._replica import folded_as_measured
from ._unfold.design import design_for, resolved
from ._unfold.rows import unfold_rows

# The sine that is tried has a peak of so many fold steps, and lasts for so many cycles.
_PEAK, _CYCLES = 4.3, 12
# Spacings are tried from the least that the fit can tell apart, each so much wider than the last.
_LEAST_SPACING, _WIDER, _WIDEST = 4, 2**0.5, 256
# A spacing works if this share locks, and the error is within so many dB of the noise.
_LEAST_LOCKED, _MOST_ERROR = 0.98, 6
# A fold must be over before the next. On simulated boards that takes so many rise times.
_RISES = 3.5
# Folds count as instant if they take up to so many samples.
_INSTANT_RISE = 0.1


@dataclass(frozen=True)
class Outlook:
    """A forecast from a calibration, and a best case: it takes the calibration for exact, and
    cannot know what the circuit does under a steeper signal than the tone.

    frequency: of the sine, in Hz or in cycles a sample.
    spacing: the fewest samples between folds at which it unfolds well; None if it never does.
    largest_amplitude: of the sine, in the samples' units.
    error: that sine's, in dB over the noise.
    gain: in dB over the same converter without the folding circuit, with its gain lowered until the
        sine fills as much of its range as the folded samples do. None if `spacing` is.
    limit: what holds the gain down, in words.
    """

    frequency: float
    spacing: float | None
    largest_amplitude: float
    error: float
    gain: float | None
    limit: str

    def _rows(self) -> dict[str, str]:
        if self.gain is None or self.spacing is None:
            return {"gain": f"none: it cannot beat a conventional converter, since {self.limit}"}
        gain = f"{self.gain:.0f} dB over a conventional converter at best"
        gain += f", limited because {self.limit}"
        if self.gain < 0.5:
            gain = f"none: it cannot beat a conventional converter there, since {self.limit}"
        return {
            "spacing": f"folds at least {self.spacing:.2g} samples apart",
            "largest": f"{self.largest_amplitude:.3g}, for a sine of frequency {self.frequency:g}",
            "error": f"{max(self.error, 0):.1f} dB over the noise at best",
            "gain": gain,
        }


def _rise(found: Calibration) -> float:
    """Samples from 10% to 90% of a fold."""
    if not (found.response and found.response_density):
        return _INSTANT_RISE
    reached = np.maximum.accumulate(found.response)
    return float(np.ptp(np.searchsorted(reached, [0.1, 0.9]))) / found.response_density


def _model(found: Calibration, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """A sine whose folds come that close, and its samples, in fold steps."""
    rng, radians = np.random.default_rng(0), 1 / (spacing * _PEAK)
    x = _PEAK * np.sin(radians * np.arange(round(_CYCLES * 2 * np.pi / radians)))
    noise = rng.normal(0, found.noise_rms or 0, len(x))
    return x, folded_as_measured(x, found, rng) + noise


@lru_cache(maxsize=4)
def _closest(found: Calibration) -> tuple[float | None, float]:
    """The closest spacing that works, and its error in dB over the noise."""
    spacing = _RISES * _rise(found)
    if not (found.response and found.step and found.noise_rms):
        return spacing, 0.0
    noise = found.noise_rms / found.step
    bare = replace(
        found, step=1.0, centre=0.0, noise_rms=noise, iq_gain=None, pole=None, level_errors=None
    )
    design, error = design_for(resolved({"calibration": bare}, False), False), math.inf
    spacing = max(spacing, _LEAST_SPACING)
    while spacing <= _WIDEST:
        x, y = _model(bare, spacing)
        buffers, _ = unfold_rows([design], y[None])
        locked = buffers.marks[0] == 0
        if locked.mean() >= _LEAST_LOCKED:
            error = 20 * math.log10(np.std((buffers.samples[0] - x)[locked]) / noise)
            if error <= _MOST_ERROR:
                return spacing, error
        spacing *= _WIDER
    return None, error


def _checked_frequency(frequency: object, rate: float) -> float:
    if frequency is None:
        return float(f"{rate / 500:.0e}")
    if not (isinstance(frequency, numbers.Real) and 0 < float(frequency) < rate / 2):
        raise ValueError(f"frequency must be above 0 and below {rate / 2:g}, not {frequency!r}")
    return float(frequency)


def outlook(found: Calibration, frequency: float | None) -> Outlook:
    if not (found.extent and found.step):
        raise ValueError("only a calibration on a slow tone tells what a converter will deliver")
    frequency = _checked_frequency(frequency, found.samp_rate or 1)
    radians = 2 * np.pi * frequency / (found.samp_rate or 1)
    spacing, error = _closest(found)
    if spacing is None:
        return Outlook(frequency, None, 0.0, error, None, "its folds differ too much to be undone")

    largest, limit = found.step / (radians * spacing), "the folds take too long"
    if spacing == _LEAST_SPACING:
        limit = "the sample rate is too low for closer folds"
    elif found.scatter and spacing > max(_RISES * _rise(found), _LEAST_SPACING):
        limit = "the folds differ in shape"
    if found.level_errors:
        first = found.first_level or 0
        reach = (min(-first, first + len(found.level_errors) - 1) + 0.5) * found.step
        if 0 < reach < largest:
            largest, limit = reach, "its levels are uneven, and the tone measured no further ones"
    # A corner that is off leaves that share of the signal's running sum, once the sine folds.
    corner = (found.pole_uncertainty or 0) * largest / radians / math.sqrt(2)
    if found.noise_rms and corner > 0:
        if corner > found.noise_rms * 10 ** (error / 20):
            limit = "the AC coupling is not known well enough"
        error = 10 * math.log10(10 ** (error / 10) + (corner / found.noise_rms) ** 2)
    gain = 20 * math.log10(largest / found.extent) - max(error, 0)
    return Outlook(frequency, spacing, largest, error, gain, limit)
