# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how well a chain unfolds after calibration on tones with a bench's faults."""

import argparse
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import records
from gnuradio import unlimited

NOISE, PEAK, LENGTH = 0.003, 15.6, 60_000
# The logged sine's period, and the samples from one of its gaps to the next.
PERIOD, BURST = 660, 221.3
FILTERS = {"settling": 5, "overshoot": 0.2, "anti_alias": 0.45, "ac_coupling": 5e-5}
CHAIN = {"threshold": 1, "noise_rms": NOISE, "level_rms": 0.02, **FILTERS}
TONES = {
    "clean": {},
    "a sixth of the length": {"length": LENGTH // 6},
    "half the samples between folds": {"speed": 2},
    "1% of harmonics 2, 3 and 5": {"distortion": 0.01},
    "the frequency drifts by 5%": {"drift": 0.05},
    "20 gaps of 1 to 500 samples": {"gaps": 20},
    "1% of the values corrupt": {"corrupt": 0.01},
    "all four faults": {"distortion": 0.01, "drift": 0.05, "gaps": 20, "corrupt": 0.01},
}


def tone_capture(
    rng: np.random.Generator,
    chain: dict[str, float],
    length: int = LENGTH,
    speed: float = 1,
    distortion: float = 0,
    drift: float = 0,
    gaps: int = 0,
    corrupt: float = 0,
    iq: bool = False,
) -> np.ndarray:
    """A tone through the chain, with about 85 / `speed` samples between its closest folds."""
    index = np.arange(length)
    cycles = speed * rng.uniform(2.3e-4, 2.5e-4) * index * (1 + drift * index / length / 2)
    x = sum(
        share * PEAK * np.exp(2j * np.pi * (order * cycles + rng.random()))
        for order, share in {1: 1, 2: distortion, 3: distortion, 5: distortion}.items()
    )
    y = unlimited.convert(x if iq else x.real, seed=int(rng.integers(2**31)), **chain)
    y = np.where(rng.random(length) < corrupt, rng.uniform(-2, 2, length), y)
    kept = np.ones(length, bool)
    for start in rng.integers(length, size=gaps):
        kept[start : start + int(500 ** rng.random())] = False
    return y[kept]


def excess(
    rng: np.random.Generator, found: unlimited.Calibration, chain: dict[str, float]
) -> tuple[float, float]:
    """Unfold noise of peak 13, 120 times oversampled: the error over the noise in dB, and lock."""
    band, iq = records.lowpass(120), found.iq_gain is not None
    x = records.noise(rng, band, 6000, iq)
    # Level errors belong to fold counts, which a blind start finds from a mean of zero.
    x = records.scaled(x - x.mean(), 13)
    y = unlimited.convert(x, seed=int(rng.integers(2**31)), **chain)
    result = unlimited.unfold(y, calibration=found, samp_rate=1, max_freq=band[1], max_amplitude=14)
    filters = {name: chain[name] for name in FILTERS if name in chain}
    truth = unlimited.convert(x * (1 + chain.get("iq_gain", 0) / 2), 1e9, **filters)
    errors = (result.samples - truth)[100:-100]
    # The charge on the coupling capacitor before the record, and so its decay, cannot be known.
    if corner := chain.get("ac_coupling"):
        decay = np.exp(-2 * np.pi * corner * np.arange(len(errors)))
        errors = errors - decay * (decay @ errors) / (decay @ decay)
    return 10 * np.log10(np.mean(np.abs(errors) ** 2) / (1 + iq) / NOISE**2), result.locked.mean()


def tones_table(rng: np.random.Generator, count: int) -> None:
    print("| tone | error over the noise, median | largest | least locked | corner off by | time |")
    print("| --- " * 6 + "|")
    for name, faults in TONES.items():
        figures = []
        for level_seed in range(count):
            chain = CHAIN | {"level_seed": level_seed}
            y = tone_capture(rng, chain, **faults)
            start = time.process_time()
            found = unlimited.calibrate(y)
            seconds = time.process_time() - start
            corner = -np.log(found.pole or 1) / (2 * np.pi * FILTERS["ac_coupling"])
            outcome = excess(rng, found, chain) if found.conclusive else (np.inf, 0)
            figures.append([*outcome, abs(corner - 1), seconds])
        error, locked, corners, seconds = np.transpose(figures)
        print(
            f"| {name} | {np.median(error):.1f} dB | {error.max():.1f} dB | {locked.min():.0%} | "
            f"{corners.max():.1%} | {np.median(seconds):.1f} s |",
            flush=True,
        )


def sine_errors(codes: np.ndarray, found: unlimited.Calibration) -> tuple[float, float]:
    """The median rms by which the logger's bursts are off a sine where locked, and the lock."""
    result = unlimited.unfold(
        codes, calibration=found, samp_rate=PERIOD, max_freq=3, max_amplitude=9e3
    )
    errors = []
    for burst in np.array_split(np.arange(len(codes)), round(len(codes) / BURST)):
        if len(kept := burst[20:-20][result.locked[burst[20:-20]]]) > BURST / 2:
            phase, x = 2 * np.pi * kept / PERIOD, result.samples[kept]
            basis = np.c_[np.ones(len(x)), np.cos(phase), np.sin(phase)]
            errors.append(np.std(x - basis @ np.linalg.lstsq(basis, x, rcond=None)[0]))
    return float(np.median(errors)), result.locked.mean()


def level_gains(codes: np.ndarray) -> dict[str, tuple[float, float]]:
    """Calibrate on each half of the logged sine, and unfold the other half."""
    figures: dict[str, list[tuple[float, float]]] = {}
    halves = np.split(codes, [round(22 * BURST)])
    for tone, other in (halves, halves[::-1]):
        found = unlimited.calibrate(tone)
        counts = found.first_level + np.arange(len(found.level_errors))
        slope = np.polyfit(counts, found.level_errors, 1)[0]
        levels = {"none": None, "their slope alone": slope * counts, "all": found.level_errors}
        for name, errors in levels.items():
            figures.setdefault(name, []).append(
                sine_errors(other, replace(found, level_errors=errors))
            )
    return {name: tuple(np.mean(pairs, axis=0)) for name, pairs in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tones", type=int, default=5, help="calibrations in each row")
    parser.add_argument("--capture", type=Path, help="logged_sine_slow.txt, for its level errors")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    if args.capture:
        for name, (error, locked) in level_gains(np.loadtxt(args.capture)).items():
            print(f"level errors, {name}: {error:.1f} codes rms off a sine, {locked:.0%} locked")
    else:
        tones_table(np.random.default_rng(args.seed), args.tones)


if __name__ == "__main__":
    main()
