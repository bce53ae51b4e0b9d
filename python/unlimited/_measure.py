# SPDX-License-Identifier: GPL-3.0-or-later
"""How good recovered samples are: against a conventional converter's view, or as a tone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

# A tone has this share of the power. Anything less would give a SINAD that means little.
_TONE_SHARE = 0.99
# With fewer samples or cycles, a sine fits much that is none.
_FEWEST_SAMPLES, _FEWEST_CYCLES = 64, 3
_REFINEMENTS = 6
# A periodic signal matches at many delays. Of those within this share of the best, the least wins.
_AS_GOOD = 0.02
# Half the length of the filter that shifts the reference: 80 dB up to 0.4 of the rate.
_REACH, _BETA = 16, 8
# In fold steps. Errors that have nothing to do with the signal have 0.29, once folded.
_MOST_ERROR = 0.2


class Tone(NamedTuple):
    frequency: float
    """In cycles a sample."""
    sinad: float
    """In dB: the tone over all else but DC."""

    @property
    def effective_bits(self) -> float:
        """Of an ideal converter that the tone just fills."""
        return (self.sinad - 10 * math.log10(1.5)) / (20 * math.log10(2))


def runs_of(usable: np.ndarray) -> np.ndarray:
    """Rows of (start, stop)."""
    return np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)


def tone_in(samples: np.ndarray, usable: np.ndarray) -> Tone | None:
    """Fits amplitude, phase, offset and frequency to the longest run, as IEEE 1241 does."""
    start, stop = max(runs_of(usable), key=np.ptp, default=(0, 0))
    x = samples[start:stop].astype(np.result_type(samples, float))
    if len(x) < _FEWEST_SAMPLES or not (size := np.abs(x - x.mean()).max()):
        return None
    x, iq = (x - x.mean()) / size, np.iscomplexobj(x)
    power = np.abs((np.fft.fft if iq else np.fft.rfft)(x * np.hanning(len(x)), 4 * len(x))) ** 2
    peak = int(power.argmax())
    frequency = np.fft.fftfreq(4 * len(x), 1.0)[peak] if iq else peak / (4 * len(x))
    main_lobe = np.roll(power, 8 - peak)[:17].sum()
    if main_lobe < _TONE_SHARE**2 * power.sum() or abs(frequency) * len(x) < _FEWEST_CYCLES:
        return None
    time = np.linspace(-0.5, 0.5, len(x)) * (len(x) - 1)
    for _ in range(_REFINEMENTS):
        wave = np.exp(2j * np.pi * frequency * time)
        parts = [wave] if iq else [wave.real, wave.imag]
        basis = np.column_stack([*parts, np.ones(len(x))])
        sizes = np.linalg.lstsq(basis, x, rcond=None)[0]
        rest, tone = x - basis @ sizes, basis[:, :-1] @ sizes[:-1]
        turned = 1j * tone if iq else sizes[1] * wave.real - sizes[0] * wave.imag
        slope = 2 * np.pi * time * turned
        frequency += np.vdot(slope, rest).real / np.vdot(slope, slope).real
    noise = max(float(np.var(rest)), np.finfo(float).eps ** 2)
    if noise > (1 - _TONE_SHARE) * np.var(x):
        return None
    return Tone(float(frequency), 10 * math.log10(np.var(tone) / noise))


class Match(NamedTuple):
    """The reference is `gain` times the signal `delay` samples earlier, plus `offset`."""

    gain: complex
    offset: complex
    delay: float
    error: np.ndarray
    """The signal less the reference, in the signal's units. NaN where there is no reference."""
    wrong: np.ndarray
    """Where that is whole folds."""


def match(
    samples: np.ndarray, usable: np.ndarray, reference: np.ndarray, step: float
) -> Match | None:
    """None if they do not resemble each other. The commonest fold count is taken for right."""
    x, known = samples.astype(np.result_type(samples, float)), np.isfinite(reference)
    if usable.sum() < _FEWEST_SAMPLES or known.sum() < _FEWEST_SAMPLES:
        return None
    delays = _whole_delays(x, usable, np.where(known, reference - reference[known].mean(), 0))
    fits = [fit for delay in delays if (fit := _fitted(x, usable, reference, step, delay))]
    least = min((misfit for misfit, _ in fits), default=0)
    return next((fit for misfit, fit in fits if misfit <= least * (1 + _AS_GOOD)), None)


def _fitted(
    x: np.ndarray, usable: np.ndarray, reference: np.ndarray, step: float, delay: float
) -> tuple[float, Match] | None:
    """Also gives the rms of what whole folds do not explain."""
    folds = np.zeros_like(x)
    for refinement in range(_REFINEMENTS):
        seen, slope = _advanced(reference, delay, len(x))
        good = usable & np.isfinite(seen)
        # Until the folds are known, each run may have its own offset.
        level = (
            _levelled if refinement == 0 else lambda v, good: np.where(good, v - v[good].mean(), 0)
        )
        ours, theirs = level(x - step * folds, good), level(seen, good)
        if not good.any() or not (gain := np.vdot(ours, theirs) / (np.vdot(ours, ours) or 1)):
            return None
        apart = x - seen / gain
        folds = _folds_in(apart / step, good)
        offset = -gain * np.mean((apart - step * folds)[good])
        if refinement < _REFINEMENTS - 1:
            slope = np.where(good, slope, 0)
            delay += np.vdot(slope, gain * ours - theirs).real / (np.vdot(slope, slope).real or 1)
    error = apart + offset / gain
    rails = 1 + np.iscomplexobj(x)
    if (misfit := np.std((error - step * folds)[good])) > _MOST_ERROR * step * math.sqrt(rails):
        return None
    return misfit, Match(gain.item(), offset.item(), float(delay), error, folds != 0)


def _levelled(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each run less its mean, and 0 between the runs."""
    result = np.zeros_like(values)
    for start, stop in runs_of(usable):
        result[start:stop] = values[start:stop] - values[start:stop].mean()
    return result


def _whole_delays(x: np.ndarray, usable: np.ndarray, reference: np.ndarray) -> list[int]:
    """Those worth trying, the least first. Wrong folds can make the true one look poor."""
    from scipy import signal

    x = _levelled(x, usable)
    lags = signal.correlation_lags(len(reference), len(x))
    near = np.abs(lags) <= min(len(x), len(reference)) // 2
    product = np.abs(signal.correlate(reference, x))
    ours = signal.correlate(np.ones(len(reference)), np.abs(x) ** 2)
    theirs = signal.correlate(np.abs(reference) ** 2, usable.astype(float))
    likeness = np.where(near, product / np.sqrt(np.maximum(ours * theirs, 1e-300)), 0)
    likeness[ours < ours.max() / 4] = 0
    peaks = (likeness >= np.roll(likeness, 1)) & (likeness >= np.roll(likeness, -1))
    shares = 0.5, 0.8, 1 - _AS_GOOD, 1
    found = (min(lags[peaks & (likeness >= share * likeness.max())], key=abs) for share in shares)
    return list(dict.fromkeys(map(int, found)))


def _advanced(values: np.ndarray, delay: float, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The values at k + `delay`, and their slope. NaN where they were not recorded."""
    whole = round(delay)
    places = np.arange(-_REACH, length + _REACH) + whole
    padded = np.pad(values, _REACH, "reflect", reflect_type="odd")
    near = padded[np.clip(places + _REACH, 0, len(padded) - 1)]

    def at(fraction: float) -> np.ndarray:
        lag = np.arange(-_REACH, _REACH + 1) + fraction
        taps = np.sinc(lag) * np.i0(_BETA * np.sqrt(1 - (lag / (_REACH + 1)) ** 2))
        return np.convolve(near, taps / taps.sum(), "valid")

    seen, nudge = at(delay - whole), 1e-3
    slope = (at(delay - whole + nudge) - seen) / nudge
    inner = places[_REACH:-_REACH]
    return np.where((inner >= 0) & (inner < len(values)), seen, np.nan), slope


def _folds_in(steps: np.ndarray, good: np.ndarray) -> np.ndarray:
    """The whole numbers in `steps`, from the commonest, whatever fraction they share."""
    if np.iscomplexobj(steps):
        return _folds_in(steps.real, good) + 1j * _folds_in(steps.imag, good)
    shared = np.angle(np.exp(2j * np.pi * steps[good]).mean()) / (2 * np.pi)
    folds = np.round(steps - shared)
    values, counts = np.unique(folds[good], return_counts=True)
    return np.nan_to_num(folds - values[counts.argmax()])
