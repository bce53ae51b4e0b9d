# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals and scoring in plain NumPy, for the benchmarks and the tests.

Frequencies are in cycles a sample, and the threshold is 1.
"""

from typing import Any

import numpy as np
from scipy import special

Band = tuple[float, float]


def modulo(x: np.ndarray, bits: int | None = None, threshold: float = 1.0) -> np.ndarray:
    """An ideal modulo converter that shares no code with the product's."""
    if np.iscomplexobj(x):
        return modulo(x.real, bits, threshold) + 1j * modulo(x.imag, bits, threshold)
    phase = (x / (2 * threshold) + 0.5) % 1
    if bits is not None:
        phase = (np.minimum(np.floor(phase * 2**bits), 2**bits - 1) + 0.5) / 2**bits
    return (phase - 0.5) * 2 * threshold


def clipped(x: np.ndarray, bits: int | None = None) -> np.ndarray:
    """An ordinary converter with the same range."""
    if np.iscomplexobj(x):
        return clipped(x.real, bits) + 1j * clipped(x.imag, bits)
    return np.clip(x, -1, 1) if bits is None else modulo(np.clip(x, -1, 1 - 2.0**-bits), bits)


def scaled(x: np.ndarray, peak: float) -> np.ndarray:
    """Scale the larger rail to `peak`."""
    return x * (peak / max(np.abs(x.real).max(), np.abs(x.imag).max()))


def faded_in(x: np.ndarray) -> np.ndarray:
    """Start from rest: silence, and a smooth rise around sample 2500."""
    return x * special.ndtr((np.arange(len(x)) - 2500) / 400)


def limited(x: np.ndarray, band: Band) -> np.ndarray:
    """Remove all that is outside the band. The result repeats without a seam."""
    frequencies = np.fft.fftfreq(len(x))
    if not np.iscomplexobj(x):
        frequencies = np.abs(frequencies)
    kept = np.fft.ifft(np.fft.fft(x) * ((frequencies >= band[0]) & (frequencies <= band[1])))
    return kept if np.iscomplexobj(x) else kept.real


def noise(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    """Gaussian noise that fills the band."""
    white = rng.standard_normal(length)
    return limited(white + 1j * rng.standard_normal(length) if iq else white, band)


def _carrier(phase: np.ndarray, iq: bool) -> np.ndarray:
    return np.exp(2j * np.pi * phase) if iq else np.cos(2 * np.pi * phase)


def edge_tone(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    return _carrier(band[1] * np.arange(length) + rng.random(), iq)


def tones(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    frequencies = rng.uniform(*band, (rng.integers(1, 5), 1))
    return _carrier(frequencies * np.arange(length) + rng.random(frequencies.shape), iq).sum(0)


def chirp(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    return _carrier(np.cumsum(np.linspace(*band, length)) + rng.random(), iq)


def bursts(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    """Noise keyed on and off with hard edges, and then limited to the band."""
    keyed = np.searchsorted(np.cumsum(rng.integers(500, 3000, length // 500)), np.arange(length))
    return limited(noise(rng, band, length, iq) * (keyed % 2 == 0), band)


def ofdm(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    """QPSK subcarriers with a cyclic prefix, behind a transmit filter."""
    size = 1024
    frequencies = np.fft.fftfreq(size)
    used = (frequencies >= band[0] - 1 / size) & (frequencies <= band[1] + 1 / size)
    symbols = np.fft.ifft(used * 1j ** rng.integers(0, 4, (length // size + 1, size)))
    stream = np.hstack([symbols[:, -size // 8 :], symbols]).ravel()[:length]
    return limited(stream if iq else stream.real, band)


def pulse(rng: np.random.Generator, band: Band, length: int, iq: bool = False) -> np.ndarray:
    """Noise under a Gaussian window of 25 samples rms, in the middle of silence."""
    window = np.exp(-0.5 * ((np.arange(length) - length // 2) / 25) ** 2)
    return noise(rng, band, length, iq) * window


WAVEFORMS = {f.__name__: f for f in (noise, edge_tone, tones, chirp, bursts, ofdm)}


def lowpass(oversampling: float, iq: bool = False) -> Band:
    return (-0.5 / oversampling if iq else 0.0, 0.5 / oversampling)


def settings(band: Band, peak: float, **options: Any) -> dict[str, Any]:
    """Arguments for `unfold`, `plan` and the blocks."""
    edges = {"min_freq": band[0], "max_freq": band[1]}
    return {"threshold": 1.0, "samp_rate": 1.0, "max_amplitude": peak, **edges, **options}


def fold_errors(samples: np.ndarray, truth: np.ndarray, threshold: float = 1.0) -> np.ndarray:
    return np.round((samples - truth) / (2 * threshold))


def runs(mask: np.ndarray) -> list[slice]:
    """The stretches in which `mask` is true."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def locked_but_wrong(errors: np.ndarray, locked: np.ndarray) -> int:
    """Count the locked samples that disagree with the commonest constant of their run."""
    return sum(
        int(run.stop - run.start - np.unique(errors[run], return_counts=True)[1].max())
        for run in runs(locked)
    )


def is_whole(result: Any, truth: np.ndarray, threshold: float = 1.0) -> bool:
    """Every fold count is right, up to one constant, and 99% of the samples are locked."""
    errors = fold_errors(result.samples, truth, threshold)
    return bool(np.all(errors == errors[0]) and result.locked.mean() >= 0.99)
