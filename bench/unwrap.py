# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare `unwrap` with `numpy.unwrap`: on made signals, and on real phase. The period is 1."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import recordings
from gnuradio import unlimited
from scipy import signal

Rng = np.random.Generator


def rough(draw: Callable[[Rng, int], np.ndarray]) -> Callable[[Rng, int], np.ndarray]:
    """Steps that come close to half a period, and never pass it."""

    def steps(rng: Rng, count: int) -> np.ndarray:
        drawn = draw(rng, count)
        return drawn * rng.uniform(0.4, 0.499) / np.abs(drawn).max()

    return steps


def coloured(rng: Rng, count: int) -> np.ndarray:
    return signal.lfilter([1], [1, rng.uniform(-0.9, 0.9)], rng.standard_normal(count))


def jumps(rng: Rng, count: int) -> np.ndarray:
    rare = rng.random(count) < 0.01
    return np.where(rare, rng.uniform(-1, 1, count), rng.normal(0, 0.03, count))


def spinning(rng: Rng, count: int) -> np.ndarray:
    rest, ramp = rng.choice([0, 0.1]) * count, rng.uniform(0.1, 0.5) * count
    slope = np.clip((np.arange(count) - rest) / ramp, 0, 1) * rng.uniform(0.6, 3)
    noise = np.diff(rng.normal(0, rng.choice([3e-4, 0.01, 0.03]), count + 1))
    return slope + noise


def vibrating(rng: Rng, count: int) -> np.ndarray:
    angles = rng.uniform(0.05, 0.5) * np.arange(count) + rng.uniform(0, 7)
    return rng.uniform(0.6, 5) * np.sin(angles) + np.diff(rng.normal(0, 0.01, count + 1))


def bursting(rng: Rng, count: int) -> np.ndarray:
    k = np.arange(count)
    burst = np.exp(-(((k - count / 2) / 40) ** 2)) * np.sin(rng.uniform(0.2, 1) * k)
    return rng.uniform(-0.3, 0.3) + rng.uniform(0.7, 3) * burst + rng.normal(0, 0.02, count)


def fading(rng: Rng, count: int) -> np.ndarray:
    """A steep drift under noise."""
    return rng.uniform(0.3, 0.42) + np.diff(rng.normal(0, 0.05, count + 1))


STEPS = {
    "uniform steps": rough(lambda rng, count: rng.uniform(-1, 1, count)),
    "Gaussian steps": rough(coloured),
    "heavy-tailed steps": rough(lambda rng, count: rng.standard_t(3, count)),
    "lone jumps": rough(jumps),
    "white noise": rough(lambda rng, count: np.diff(rng.standard_normal(count + 1))),
    "spinning up from rest": spinning,
    "vibration": vibrating,
    "a burst on a drift": bursting,
    "a steep, noisy drift": fading,
}


def holed(rng: Rng, p: np.ndarray) -> np.ndarray:
    p = p.copy()
    for length in (1, 3, 10):
        p[rng.integers(1, len(p)) :][:length] = np.nan
    return p


def exact(result: np.ndarray, x: np.ndarray) -> bool:
    return bool(np.ptp(np.round(result - x)[~np.isnan(result)]) == 0)


def trial(rng: Rng, steps: Callable[[Rng, int], np.ndarray]) -> list[bool]:
    """Whether NumPy is exact, and `unwrap`; then the same with holes, which NumPy never sees."""
    x = np.cumsum(steps(rng, rng.choice([300, 1000, 4000])))
    p, outcomes = x - np.round(x), []
    for given in (p, holed(rng, p)):
        kept = ~np.isnan(given)
        outcomes += [
            exact(np.unwrap(given[kept], period=1), x[kept]),
            exact(unlimited.unwrap(given, period=1), x),
        ]
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    print("| exact records | NumPy | `unwrap` | with holes: NumPy | `unwrap` |")
    print("| --- " * 5 + "|")
    for name, steps in STEPS.items():
        counts = np.sum([trial(rng, steps) for _ in range(args.trials)], axis=0)
        print(f"| {name} | " + " | ".join(map(str, counts)) + " |", flush=True)
    phases = recordings.load(recordings.SIGNALS.with_name("phase.npz"))
    ours = partial(unlimited.unwrap, period=2)
    for name, x in phases.items():
        print(f"`{name}`: reach {recordings.reach(ours, x)} dB")


if __name__ == "__main__":
    main()
