# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the fit on boards whose folds differ: captures from ngspice, and a model that slews."""

import argparse
import time
import warnings
from dataclasses import replace
from pathlib import Path

import front_ends
import numpy as np
import records
from gnuradio import unlimited

CAPTURES = Path(__file__).resolve().parents[2] / "shared/data/real/circuit"


def excess(samples: np.ndarray, x: np.ndarray, noise: float) -> float:
    """The error over the noise in dB, but for the amplifier's gain, offset and delay."""
    basis = np.c_[x, np.ones(len(x)), np.gradient(x)]
    error = samples - basis @ np.linalg.lstsq(basis, samples, rcond=None)[0]
    return float(20 * np.log10(error.std() / noise))


def with_faults(rng: np.random.Generator, y: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
    """Samples and truth with three gaps, 0.1% outliers and 1% NaN."""
    kept = np.ones(len(y), bool)
    for start in rng.integers(len(y), size=3):
        kept[start : start + rng.integers(5, 300)] = False
    draws = rng.random(len(y))
    y = np.where(draws < 0.001, rng.uniform(-1, 1, len(y)), np.where(draws > 0.99, np.nan, y))
    return [y[kept], x[kept]]


def locks_wrongly(result: unlimited.Unfolded, x: np.ndarray) -> bool:
    """AC coupling leaves an offset after a gap, so each run is scored by its jumps."""
    errors = (result.samples[run] - x[run] for run in records.runs(result.locked))
    return any(np.abs(error[16:] - error[:-16]).max(initial=0) > 1 for error in errors)


def row(rng: np.random.Generator, path: Path) -> str:
    data = np.load(path)
    found = unlimited.calibrate(data["tone"] * data["lsb"], float(data["samp_rate"]))
    figures, wrong = [], 0
    for name in (key[2:] for key in data if key.startswith("y_")):
        y, x = data[f"y_{name}"] * data["lsb"], data[f"x_{name}"].astype(float)
        rigid = front_ends.streamed(y, calibration=replace(found, scatter=None))
        unfolder = unlimited.ChunkedUnfolder(y.dtype, calibration=found)
        begun = time.process_time()
        unfolder.process(np.r_[y, y[::-1][: unfolder.delay]])
        speed = (len(y) + unfolder.delay) / (time.process_time() - begun)
        free = front_ends.streamed(y, calibration=found)
        errors = [excess(result.samples, x, data["noise"]) for result in (rigid, free)]
        figures.append([*errors, free.locked.mean(), speed])
        for _ in range(5):
            faulty, truth = with_faults(rng, y, x)
            wrong += locks_wrongly(front_ends.streamed(faulty, calibration=found), truth)
    rigid, free, locked, speed = np.transpose(figures)
    cells = [f"{np.median(rigid):.1f}", f"{np.median(free):.1f}", f"{free.max():.1f}"]
    cells += [f"{locked.min():.1%}", f"{speed.min() / 1e3:.0f}", f"{wrong}/{5 * len(figures)}"]
    return " | ".join([f"| `{path.stem}`", *cells]) + " |"


def print_slew_limits(rng: np.random.Generator) -> None:
    print("\n| samples that a fold slews | 10 samples apart | 30 |\n| --- | --- | --- |")
    for samples in (0.5, 1, 2, 4):
        model = {"threshold": 1, "slew_rate": 2 / samples, "anti_alias": 0.45, "noise_rms": 3e-4}
        found = unlimited.calibrate(
            unlimited.convert(15.6 * np.sin(0.0014 * np.arange(50_000)), **model)
        )
        cells = []
        for spacing in (10, 30):
            x = records.noise(rng, (0, 0.003), 20_000)
            x *= 2 / spacing / np.abs(np.diff(x)).max()
            result = unlimited.unfold(unlimited.convert(x, **model), calibration=found)
            error = excess(result.samples[32:-32], x[32:-32], 3e-4)
            cells.append(f"{error:.1f} dB, {result.locked.mean():.0%}")
        print(f"| {samples} | " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=CAPTURES)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    print("| chain | one shape | free folds | at worst | locked | kS/s | wrong under faults |")
    print("| --- " * 7 + "|")
    for path in sorted(args.folder.glob("*.npz")):
        print(row(rng, path), flush=True)
    print_slew_limits(rng)


if __name__ == "__main__":
    main()
