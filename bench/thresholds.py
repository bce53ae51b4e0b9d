# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolds records with no settings at all, and checks the threshold and the settings found."""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import records
from gnuradio import unlimited

LENGTH = 10_000


class Record(NamedTuple):
    folded: np.ndarray
    truth: np.ndarray
    threshold: float = 1.0


def _noise(rng: np.random.Generator, peak: float, least: float = 6, most: float = 40) -> np.ndarray:
    iq = bool(rng.integers(2))
    band = records.lowpass(rng.uniform(least, most), iq)
    x = records.noise(rng, band, LENGTH, iq)
    return records.scaled(x - x.mean(), peak)


def _carriers(rng: np.random.Generator, peak: float) -> np.ndarray:
    cycles = np.outer(np.arange(LENGTH), rng.uniform(-0.45, 0.45, 3)) + rng.random(3)
    x = np.exp(2j * np.pi * cycles).sum(axis=1)
    return records.scaled(x if rng.integers(2) else x.real, peak)


def _both(x: np.ndarray) -> complex:
    """One on each rail."""
    return 1 + 1j if np.iscomplexobj(x) else 1


def _white(rng: np.random.Generator, x: np.ndarray, rms: float) -> np.ndarray:
    return rms * rng.standard_normal(x.view(float).shape).view(x.dtype)


def ideal(rng: np.random.Generator) -> Record:
    x, unit = _noise(rng, 100), 10 ** rng.uniform(-3, 3)
    return Record(unit * records.modulo(x), unit * x, unit)


def carriers(rng: np.random.Generator) -> Record:
    x, unit = _carriers(rng, 30), 10 ** rng.uniform(-3, 3)
    return Record(unit * records.modulo(x, 8), unit * x, unit)


def carriers_off_centre_with_noise(rng: np.random.Generator) -> Record:
    x = _carriers(rng, 20)
    return Record(records.modulo(x) + _white(rng, x, 0.003) + 0.6 * _both(x), x)


def unsigned_codes(rng: np.random.Generator) -> Record:
    x, bits = _noise(rng, 20, 10), int(rng.choice([4, 6, 8, 12, 16]))
    half = 2 ** (bits - 1)
    return Record(
        np.round(half * records.modulo(x, bits) + (half - 0.5) * _both(x)), half * x, half
    )


def remainders(rng: np.random.Generator) -> Record:
    x = np.pi * _noise(rng, 20).real
    return Record(x % (2 * np.pi), x, np.pi)


def noise_after_the_fold(rng: np.random.Generator) -> Record:
    x = _noise(rng, 10, 10)
    return Record(records.modulo(x) + _white(rng, x, rng.uniform(0.01, 0.06)), x)


def noise_before_the_fold(rng: np.random.Generator) -> Record:
    x = _noise(rng, 10, 10)
    return Record(records.modulo(x + _white(rng, x, rng.uniform(0.01, 0.06))), x)


def hysteresis(rng: np.random.Generator) -> Record:
    x, loop = _noise(rng, 10, 12), rng.uniform(0.05, 0.3)
    return Record(unlimited.convert(x, 1, 10, hysteresis=loop), x, 1 - loop / 2)


def corrupt_values(rng: np.random.Generator) -> Record:
    x = _noise(rng, 10, 10).real
    y, hits = records.modulo(x, 10), rng.choice(LENGTH, 10, replace=False)
    y[hits] = np.r_[np.nan, rng.uniform(-30, 30, 9)]
    return Record(y, x)


def a_few_folds(rng: np.random.Generator) -> Record:
    x = _noise(rng, rng.uniform(1.1, 1.5), 10)
    return Record(records.modulo(x, 10), x)


def one_burst(rng: np.random.Generator) -> Record:
    x = np.tile(_noise(rng, 20, 10), 6)
    x *= np.exp(-(((np.arange(len(x)) - rng.uniform(20e3, 50e3)) / 800) ** 2))
    return Record(records.modulo(x + _white(rng, x, 0.005), 10), x)


def a_periodic_tone(rng: np.random.Generator) -> Record:
    period = rng.choice([32, 48, 50, 100, 480])
    x = rng.uniform(3, 12) * np.sin(2 * np.pi * (np.arange(LENGTH) / period + rng.random()))
    return Record(records.modulo(x + _white(rng, x, 0.002), 12), x)


KINDS: dict[str, Callable[[np.random.Generator], Record]] = {
    make.__name__: make
    for make in (
        *(ideal, carriers, carriers_off_centre_with_noise, unsigned_codes, remainders),
        *(noise_after_the_fold, noise_before_the_fold, hysteresis, corrupt_values, a_few_folds),
        *(one_burst, a_periodic_tone),
    )
}


def on_the_signal(result: unlimited.Unfolded, record: Record) -> bool:
    """99% is locked, and that lies on the signal itself: within a third of the threshold."""
    errors = np.abs(result.samples - record.truth)[result.locked]
    return bool(result.locked.mean() >= 0.99 and errors.max() < 0.35 * record.threshold)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=KINDS, help=", ".join(KINDS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--misses", action="store_true", help="print what was found for each miss")
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)

    print(
        "| record | on the signal | repeated with a band | worst threshold error | longest call |"
    )
    print("| --- " * 5 + "|")
    for name in args.names:
        rng = np.random.default_rng(args.seed)
        good = repeated = 0
        worst = longest = 0.0
        for _ in range(args.trials):
            record, start = KINDS[name](rng), time.process_time()
            result = unlimited.unfold(record.folded)
            longest = max(longest, time.process_time() - start)
            if found := result.settings["threshold"]:
                worst = max(worst, abs(found / record.threshold - 1))
            right = on_the_signal(result, record)
            again = right and result.settings["max_freq"] is not None
            again = again and on_the_signal(
                unlimited.unfold(record.folded, **result.settings), record
            )
            good, repeated = good + right, repeated + again
            if args.misses and not again:
                print(record.threshold, result.locked.mean(), result.settings, result.advice)
        print(f"| {name.replace('_', ' ')} | {good} | {repeated} | {worst:.2%} | {longest:.2f} s |")


if __name__ == "__main__":
    main()
