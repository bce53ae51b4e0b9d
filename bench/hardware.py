# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure up to what size the unfolder copes with each of a converter's imperfections."""

import argparse
import warnings

import numpy as np
import records
from gnuradio import unlimited

PEAK, BITS, LENGTH = 10, 8, 20_000
SIZES = {
    "hysteresis": [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5],
    "threshold_error": [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
    "offset": [0.1, 0.2, 0.5, 1, 2, 5, 20],
    "transient": [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1],
    "noise_rms": [0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3],
    "jitter": [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
    "iq_gain": [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
    "iq_phase": [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
}
COLUMNS = [(8, False), (8, True), (32, False), (32, True)]


def true_folds(x: np.ndarray, y: np.ndarray, model: dict[str, float]) -> np.ndarray:
    """The counts that bring the converter's samples nearest to the signal."""
    step = 2 * (1 + model.get("threshold_error", 0)) - model.get("hysteresis", 0)
    y = y - model.get("offset", 0)
    if np.iscomplexobj(x):
        lean = model.get("iq_phase", 0)
        x = x.real + 1j * (np.cos(lean) * x.imag + np.sin(lean) * x.real)
        y = y.real + 1j * y.imag / (1 + model.get("iq_gain", 0))
    return np.round((x - y) / step)


def trial(
    name: str, size: float, oversampling: float, calibrated: bool, seed: int
) -> tuple[bool, int]:
    """Return whether the unfolder coped with one record, and how much it locked wrongly."""
    # I/Q mismatch makes an image of the signal, which is harmless unless the band is one-sided.
    iq = name.startswith("iq_")
    band = (0.0, 1 / oversampling) if iq else records.lowpass(oversampling)
    x = records.scaled(records.noise(np.random.default_rng(seed), band, LENGTH, iq), PEAK)
    y = unlimited.convert(x, 1, BITS, seed=seed, **{name: size})
    truth = true_folds(x, y, {name: size})

    settings = records.settings(band, PEAK, bits=BITS)
    if calibrated and (found := unlimited.calibrate(y)).conclusive:
        settings |= {"calibration": found, "threshold": None, "bits": None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", unlimited.RecoveryWarning)
        result = unlimited.unfold(y, **settings)

    errors = result.folds - truth
    wrong = records.locked_but_wrong(errors, result.locked)
    vouched = np.mean(result.locked | result.repaired) >= 0.99
    return bool(vouched and len(np.unique(errors[result.locked])) == 1), wrong


def unfolding_table(seeds: range) -> None:
    heads = [f"{rate}x, {'calibrated' if known else 'nominal'}" for rate, known in COLUMNS]
    print(f"| imperfection | {' | '.join(heads)} | locked but wrong |")
    print("| --- " * (len(COLUMNS) + 2) + "|")
    for name, sizes in SIZES.items():
        cells, wrong = [], []
        for column in COLUMNS:
            outcomes = np.array([[trial(name, size, *column, s) for s in seeds] for size in sizes])
            coped = int(np.cumprod(outcomes[..., 0].all(axis=1)).sum())
            cells.append(f"{'≥ ' * (coped == len(sizes))}{sizes[coped - 1]}" if coped else "none")
            wrong.append(outcomes[..., 1].sum(axis=1))
        counts = dict(zip(sizes, np.sum(wrong, axis=0), strict=True))
        where = ", ".join(f"{count} at {size}" for size, count in counts.items() if count)
        print(f"| `{name}` | {' | '.join(cells)} | {where or 0} |", flush=True)


def calibration_figures(rng: np.random.Generator, count: int) -> None:
    def between(low: float, high: float) -> float:
        return low * (high / low) ** rng.random()

    found = []
    for seed in range(count):
        waveform = records.WAVEFORMS[rng.choice(["noise", "tones", "chirp"])]
        x = records.scaled(waveform(rng, records.lowpass(between(4, 200)), LENGTH), between(2, 100))
        hysteresis, offset = rng.uniform(0, 0.3), rng.uniform(-0.2, 0.2)
        bits, noise_rms = rng.integers(4, 13), between(0.001, 0.05)
        y = unlimited.convert(x, 1, bits, noise_rms, hysteresis, offset=offset, seed=seed)
        if (result := unlimited.calibrate(y)).conclusive:
            step, noise = 2 - hysteresis, np.hypot(noise_rms, 2.0**-bits / np.sqrt(3))
            misses = result.step / step - 1, result.centre - offset, result.noise_rms / noise - 1
            found.append([*np.abs(misses), result.uncertainty / step])
    step, centre, noise, stated = np.transpose(found)
    print(f"calibrate: conclusive for {len(found)} of {count}")
    print(f"  step within 0.5% in {np.sum(step <= 0.005)}, within its uncertainty in", end=" ")
    print(f"{np.sum(step <= stated)}")
    for name, values in {"step": step, "centre / threshold": centre, "noise": noise}.items():
        print(f"  error of {name}: median {np.median(values):.3%}, largest {values.max():.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5, help="records at each size")
    parser.add_argument("--converters", type=int, default=200, help="converters to calibrate")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    unfolding_table(range(args.seed * args.records, (args.seed + 1) * args.records))
    calibration_figures(np.random.default_rng(args.seed), args.converters)


if __name__ == "__main__":
    main()
