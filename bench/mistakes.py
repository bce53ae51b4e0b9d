# SPDX-License-Identifier: GPL-3.0-or-later
"""The mistakes that users make, and records that fail by no mistake."""

from collections.abc import Callable
from typing import Any, NamedTuple

import boards
import numpy as np
import recordings
import records
from gnuradio import unlimited
from scipy import signal

LENGTH = 12_000


class Mistake(NamedTuple):
    folded: np.ndarray
    settings: dict[str, Any]
    cause: str | None
    """Of the finding that names it."""
    truth: np.ndarray | None = None
    """The signal, if the samples are its ideal folds."""


def _signal(
    rng: np.random.Generator,
    oversampling: float,
    peak: float,
    iq: bool | None = None,
    length: int = LENGTH,
) -> tuple[np.ndarray, dict[str, Any]]:
    iq = bool(rng.integers(2)) if iq is None else iq
    x = records.noise(rng, records.lowpass(oversampling, iq), max(length, LENGTH), iq)[:length]
    rates = {"samp_rate": 48e3, "max_freq": 24e3 / oversampling}
    return records.scaled(x, peak), {"threshold": 1.0, **rates, "max_amplitude": peak, "bits": 8}


def _misstated(
    rng: np.random.Generator, oversampling: float, peak: float, cause: str, **factors: float
) -> Mistake:
    x, settings = _signal(rng, oversampling, peak)
    settings.update({name: settings[name] * factor for name, factor in factors.items()})
    return Mistake(records.modulo(x, 8), settings, cause, x)


def band_too_narrow(rng: np.random.Generator) -> Mistake:
    factor = rng.uniform(0.1, 0.4)
    return _misstated(rng, rng.uniform(5, 8), 60, "band_narrow", max_freq=factor)


def band_too_wide(rng: np.random.Generator) -> Mistake:
    oversampling = rng.uniform(5, 30)
    factor = oversampling / rng.uniform(1.05, 2)
    return _misstated(rng, oversampling, 30, "band_wide", max_freq=factor)


def band_mirrored(rng: np.random.Generator) -> Mistake:
    low = rng.uniform(0.02, 0.11)
    x = records.scaled(records.noise(rng, (-low - 0.04, -low), LENGTH, iq=True), 20)
    settings = records.settings((low, low + 0.04), 20, bits=8)
    return Mistake(records.modulo(x, 8), settings, "band_missed", x)


def bound_too_small(rng: np.random.Generator) -> Mistake:
    factor = rng.uniform(0.05, 0.5)
    return _misstated(rng, rng.uniform(6, 20), 50, "bound_small", max_amplitude=factor)


def bound_too_large(rng: np.random.Generator) -> Mistake:
    factor = 10 ** rng.uniform(3, 5)
    return _misstated(rng, rng.uniform(5, 8), 10, "bound_large", max_amplitude=factor)


def wrong_threshold(rng: np.random.Generator) -> Mistake:
    factor = rng.choice([0.3, 0.7, 0.9, 1.1, 1.4, 2.0, 2.5])
    return _misstated(rng, rng.uniform(6, 30), 30, "threshold", threshold=factor)


def wrong_threshold_and_band(rng: np.random.Generator) -> Mistake:
    factors = {"threshold": rng.choice([0.7, 1.5]), "max_freq": 0.2}
    return _misstated(rng, rng.uniform(6, 8), 60, "threshold", **factors)


def wrong_method(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, 3.5, 100)
    return Mistake(records.modulo(x, 8), settings | {"method": "differences"}, "method", x)


def clipped(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(4, 40), rng.uniform(2, 12))
    return Mistake(unlimited.quantize(x, 1, 8), settings, "clipped")


def never_folded(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(1.5, 3), rng.uniform(3, 30))
    return Mistake(x, settings | {"max_freq": 2e3}, "no_folds")


def iq_read_as_real(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(5, 30), 20, iq=True)
    return Mistake(records.modulo(x, 8).view(float), settings, "complex")


def real_read_as_iq(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(4, 6), 50, iq=False)
    return Mistake(records.modulo(x, 8).view(complex), settings, "real")


def too_short(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(5, 8), 200, length=rng.integers(20, 100))
    return Mistake(records.modulo(x, 8), settings, "short")


def too_noisy(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(8, 60), 10, iq=False)
    noise = rng.uniform(0.3, 0.4) * rng.standard_normal(LENGTH)
    return Mistake(records.modulo(x + noise, 8), settings, "too_hard")


def smeared_folds(rng: np.random.Generator) -> Mistake:
    fine, oversampling = 8, rng.uniform(50, 100)
    x, settings = _signal(rng, fine * oversampling, 6, length=fine * LENGTH // 2)
    t = np.arange(20 * fine) / fine
    responses = [t * np.exp(-t / 0.4), t * np.exp(-t), np.exp(-t / 2) * np.sin(1.3 * t)]
    taps = [*responses, signal.firwin(16 * fine + 1, 0.9 / fine)][rng.integers(4)]
    y = signal.fftconvolve(records.modulo(x), taps / taps.sum(), "valid")[::fine]
    y += 0.003 * rng.standard_normal(len(y))
    return Mistake(y, settings | {"max_freq": 24e3 / oversampling}, "uncalibrated")


def gaps(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(6, 12), 20)
    kept = np.delete(x, [k + i for k in range(1000, LENGTH - 1000, 2500) for i in range(137)])
    return Mistake(records.modulo(kept, 8), settings, "faults")


MISTAKES: dict[str, Callable[[np.random.Generator], Mistake]] = {
    make.__name__: make
    for make in (
        *(band_too_narrow, band_too_wide, band_mirrored, bound_too_small, bound_too_large),
        *(wrong_threshold, wrong_threshold_and_band, wrong_method, clipped, never_folded),
        *(iq_read_as_real, real_read_as_iq, too_short, too_noisy, smeared_folds, gaps),
    )
}


def _recording(rng: np.random.Generator) -> np.ndarray:
    """An excerpt, at a size from easy to hopeless."""
    signals = recordings.load()
    x = signals[rng.choice(sorted(signals.keys() - {"radiohead"}))]  # its receiver clipped that one
    first = rng.integers(len(x) - LENGTH)
    return recordings.sized(x[first : first + LENGTH], rng.uniform(0, 30))


def a_recording(rng: np.random.Generator) -> Mistake:
    x = _recording(rng)
    return Mistake(records.modulo(x, 12), {"threshold": 1, "bits": 12}, None, x)


def a_recording_with_no_threshold(rng: np.random.Generator) -> Mistake:
    return a_recording(rng)._replace(settings={})


def a_recording_with_a_wrong_threshold(rng: np.random.Generator) -> Mistake:
    settings = {"threshold": rng.choice([0.7, 0.9, 1.2, 1.5])}
    return a_recording(rng)._replace(settings=settings, cause="threshold")


def a_recording_in_too_narrow_a_band(rng: np.random.Generator) -> Mistake:
    x = _recording(rng)
    settings = {"threshold": 1, "bits": 12, "max_freq": 0.01, "max_amplitude": np.abs(x).max()}
    return Mistake(records.modulo(x, 12), settings, "band_narrow", x)


def an_uncalibrated_circuit(rng: np.random.Generator) -> Mistake:
    data = np.load(rng.choice(sorted(boards.CAPTURES.glob("*.npz"))))
    y = data[rng.choice([key for key in data if key.startswith("y_")])] * data["lsb"]
    first = rng.integers(len(y) // 2)
    return Mistake(y[first:], {"threshold": rng.choice([None, 1.0])}, "uncalibrated")


REAL = {
    make.__name__: make
    for make in (
        *(a_recording, a_recording_with_no_threshold, a_recording_with_a_wrong_threshold),
        *(a_recording_in_too_narrow_a_band, an_uncalibrated_circuit),
    )
    if recordings.SIGNALS.exists()
}
