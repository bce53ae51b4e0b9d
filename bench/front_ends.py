# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the fit of folds: its error against the samples a fold, its lock under faults, its speed.

Each chain is calibrated on a slow tone through it. The threshold is 1.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import chains
import matplotlib.figure
import numpy as np
import records
from gnuradio import unlimited

BAND = (0.0, 0.01)
LENGTH = 8192
SPACINGS = (1.5, 2, 2.5, 3, 4, 5, 7, 10, 20)
WRONG = 0.5
"""A locked sample is wrong if it is this far off, beyond its run's whole number of folds."""


def streamed(y: np.ndarray, **settings: Any) -> SimpleNamespace:
    """Unfold as the block does, and line the output up with `y`."""
    unfolder = unlimited.ChunkedUnfolder(y.dtype, **settings)
    # Invalid samples push the last ones out without the diagnosis that `finish` makes.
    pieces = [unfolder.process(y)]
    unfolder.restart()
    pieces.append(unfolder.process(np.full(unfolder.delay, np.nan, y.dtype)))
    fields = ("samples", "folds", "locked", "repaired")
    return SimpleNamespace(**{f: np.concatenate([getattr(p, f) for p in pieces]) for f in fields})


def locked_errors(result: Any, truth: np.ndarray) -> np.ndarray:
    """The locked samples' errors on every rail, less each run's whole number of folds."""
    rails = (np.real, np.imag) if np.iscomplexobj(truth) else (np.real,)
    errors = [
        rail(result.samples - truth)[run] for rail in rails for run in records.runs(result.locked)
    ]
    return np.concatenate([np.empty(0), *(e - 2 * np.round(np.median(e) / 2) for e in errors)])


def calibrated(rng: np.random.Generator, chain: chains.Chain) -> unlimited.Calibration:
    tone = 15.6 * np.sin(2 * np.pi * np.arange(60_000) * 14 / 60_000)
    return unlimited.calibrate(chain.capture(rng, tone))


def excess(chain: chains.Chain, result: Any, truth: np.ndarray) -> float:
    """Error over noise in dB, on all samples, apart from the constant, which coupling decays."""
    decay = chain.pole ** np.arange(len(truth))
    error = result.samples - truth
    error -= decay * (error @ decay) / (decay @ decay)
    return float(10 * np.log10(np.mean(error**2) / chains.NOISE**2))


def print_spacings(
    rng: np.random.Generator, found: dict[str, unlimited.Calibration], count: int, plot: Path
) -> None:
    figure = matplotlib.figure.Figure(figsize=(8, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    print("| dB over the noise, locked | " + " | ".join(map(str, SPACINGS)) + " |")
    print("| --- " * (len(SPACINGS) + 1) + "|")
    for name, chain in chains.CHAINS.items():
        figures = np.empty((len(SPACINGS), count, 2))
        for at in np.ndindex(figures.shape[:2]):
            x = chains.with_spacing(records.noise(rng, BAND, LENGTH), SPACINGS[at[0]])
            result = streamed(chain.capture(rng, x), calibration=found[name], max_freq=BAND[1])
            figures[at] = excess(chain, result, chain.passed(x)), 100 * result.locked.mean()
        errors, shares = np.median(figures, axis=1).T
        above.semilogx(SPACINGS, errors, ".-", label=name)
        below.semilogx(SPACINGS, shares, ".-")
        cells = [f"{e:.1f}, {s:.0f}%" for e, s in zip(errors, shares, strict=True)]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
    above.set(ylabel="error over the converter's noise, dB", title="Folds that take time")
    above.legend()
    below.set(xlabel="samples a fold, where the signal is steepest", ylabel="locked, %")
    below.set_xticks(SPACINGS, map(str, SPACINGS))
    below.minorticks_off()
    for axes in (above, below):
        axes.grid(alpha=0.3)
    figure.savefig(plot, dpi=80)


Fault = Callable[
    [np.random.Generator, chains.Chain, np.ndarray], tuple[np.ndarray, np.ndarray, dict[str, Any]]
]
"""Gives the capture of a signal, the truth, and changes to the calibration."""


def _altered(change: Callable[[np.random.Generator, np.ndarray], np.ndarray]) -> Fault:
    return lambda rng, chain, x: (change(rng, chain.capture(rng, x)), chain.passed(x), {})


def _stretch(value: float, length: int) -> Fault:
    return _altered(lambda _, y: np.where((np.arange(len(y)) + 1500) % 3000 < length, value, y))


def _scattered(share: float, low: float, high: float) -> Fault:
    return _altered(
        lambda rng, y: np.where(
            rng.random(len(y)) < share, low + (high - low) * rng.random(len(y)), y
        )
    )


def _misjudged(**changes: Any) -> Fault:
    return lambda rng, chain, x: (chain.capture(rng, x), chain.passed(x), changes)


def _gaps(rng: np.random.Generator, chain: chains.Chain, x: np.ndarray) -> tuple:
    kept = np.arange(len(x)) % 2000 < 2000 - rng.integers(1, 300)
    return chain.capture(rng, x)[kept], chain.passed(x)[kept], {}


def _loud(gain: float) -> Fault:
    def fault(rng: np.random.Generator, chain: chains.Chain, x: np.ndarray) -> tuple:
        x = x * (1 + gain * np.exp(-(((np.arange(len(x)) - len(x) / 2) / 300) ** 2)))
        return chain.capture(rng, x), chain.passed(x), {}

    return fault


def _interferer(rng: np.random.Generator, chain: chains.Chain, x: np.ndarray) -> tuple:
    tone = 0.1 * np.sin(2 * np.pi * rng.uniform(0.25, 0.4) * np.arange(len(x)))
    return chain.capture(rng, x) + tone, chain.passed(x) + tone, {}


def _clipped(rng: np.random.Generator, chain: chains.Chain, x: np.ndarray) -> tuple:
    x = records.scaled(x, rng.uniform(2, 8))
    y = chain.passed(np.clip(x, -1, 1)) + chains.NOISE * rng.standard_normal(len(x))
    return y, chain.passed(x), {}


def _slower(rng: np.random.Generator, chain: chains.Chain, x: np.ndarray) -> tuple:
    other = replace(chain, impulse=np.convolve(chain.impulse, chains.circuit(0.7)))
    return other.capture(rng, x), other.passed(x), {}


FAULTS: dict[str, Fault] = {
    "NaN in 1% of the samples": _scattered(0.01, np.nan, np.nan),
    "outliers in 0.1%": _scattered(0.001, -1, 1),
    "50 NaN in a row": _stretch(np.nan, 50),
    "300 zeros in a row": _stretch(0, 300),
    "unannounced gaps": _gaps,
    "a burst 5 times as large": _loud(4),
    "a burst 20 times as large": _loud(19),
    "a tone outside the band": _interferer,
    "clipped, not folded": _clipped,
    "a step 10% off": _misjudged(step=1.8, threshold=0.9),
    "a slower chain than calibrated": _slower,
}


def print_faults(
    rng: np.random.Generator, found: dict[str, unlimited.Calibration], count: int
) -> None:
    print("\n| fault | locked | at the right level | records locked wrongly | without `max_freq` |")
    print("| --- " * 5 + "|")
    # Under AC coupling the constant decays, so a whole number of folds does not describe it.
    names = [name for name, chain in chains.CHAINS.items() if not chain.corner] * count
    for title, fault in FAULTS.items():
        locked = level = total = 0
        wrong = [0, 0]
        for name in names:
            x = chains.with_spacing(records.noise(rng, BAND, LENGTH), 7)
            y, truth, changes = fault(rng, chains.CHAINS[name], x)
            calibration = replace(found[name], **changes)
            results = [
                streamed(y, calibration=calibration, max_freq=top) for top in (BAND[1], None)
            ]
            for i, result in enumerate(results):
                wrong[i] += np.any(np.abs(locked_errors(result, truth)) > WRONG)
            total += len(y)
            locked += results[0].locked.sum()
            level += np.sum(results[0].locked & (np.abs(results[0].samples - truth) < 1))
        right = f"{level / locked:.0%}" if locked else ""
        cells = [title, f"{locked / total:.1%}", right, *(f"{n}/{len(names)}" for n in wrong)]
        print("| " + " | ".join(cells) + " |", flush=True)


def random_case(seed: int) -> tuple[np.ndarray, np.ndarray, dict[str, Any], float]:
    """Any chain, noise and signal, often far too steep: capture, truth, settings, and the noise."""
    rng = np.random.default_rng(seed)
    kind = rng.integers(4)
    settling, decay = 10 ** rng.uniform(-1, 0.8), 10 ** rng.uniform(-0.2, 0.5)
    ringing, cutoff = rng.uniform(0.05, 0.4), rng.uniform(0.15, 0.5)
    if kind < 2:
        chain = chains.Chain(chains.circuit(decay, ringing) if kind else chains.circuit(settling))
    elif kind == 2:
        chain = chains.Chain(chains.decimator(cutoff, rng.uniform(3, 9)), 16)
    else:
        chain = chains.CHAINS["radio"]

    band = (0, 10 ** rng.uniform(-2.7, -1.2))
    waveform = records.WAVEFORMS[rng.choice(list(records.WAVEFORMS))]
    spacing, noise = 10 ** rng.uniform(-0.2, 1.3), 10 ** rng.uniform(-3.5, -1.3)
    x = chains.with_spacing(records.limited(waveform(rng, band, 4096), band), spacing)
    settings = [
        {},
        {"max_freq": band[1]},
        {"max_freq": band[1], "max_amplitude": np.abs(x).max()},
        {"max_freq": 4 * band[1]},
    ][rng.integers(4)]
    found = chain.calibration(noise_rms=noise * rng.choice([1, 1, 1, 0, 3, 0.6]))
    return chain.capture(rng, x, noise), chain.passed(x), {**settings, "calibration": found}, noise


def locks_wrongly(seed: int) -> bool:
    y, truth, settings, noise = random_case(seed)
    return bool(np.any(np.abs(locked_errors(streamed(y, **settings), truth)) > WRONG + 5 * noise))


def speed_case(name: str = "radio", length: int = 1 << 16) -> tuple[np.ndarray, dict[str, Any]]:
    """Samples with a fold in every 20 that repeat without a seam, and the block's settings."""
    rng, chain = np.random.default_rng(0), chains.CHAINS[name]
    x = records.noise(rng, BAND, length)
    x *= 2 / (20 * np.abs(np.diff(x)).mean())
    settings = {"calibration": chain.calibration(), "samp_rate": 1.0, "delay": "auto"}
    return chain.capture(rng, x).astype(np.float32), {**settings, "max_freq": BAND[1]}


def _rate(y: np.ndarray, **settings: Any) -> float:
    unfolder = unlimited.ChunkedUnfolder(y.dtype, **settings)
    seconds = []
    for _ in range(9):
        begun = time.process_time()
        unfolder.process(y)
        seconds.append(time.process_time() - begun)
    return len(y) / float(np.median(seconds)) / 1e6


def print_speed(rng: np.random.Generator) -> None:
    print("\n| MS/s | a fold in 20 samples | without `max_freq` | wrong shape | white noise |")
    print("| --- " * 5 + "|")
    for name in chains.CHAINS:
        y, settings = speed_case(name)
        other = speed_case("slow circuit" if name != "slow circuit" else "radio")[0]
        rates = [
            _rate(y, **settings),
            _rate(y, **{**settings, "max_freq": None}),
            _rate(other, **settings),
            _rate(rng.uniform(-1, 1, len(y)).astype(y.dtype), **settings),
        ]
        print(f"| {name} | " + " | ".join(f"{rate:.1f}" for rate in rates) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--plot", type=Path, default=Path(__file__).parents[1] / "docs/img/front-ends.png"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    rng = np.random.default_rng(args.seed)

    found = {name: calibrated(rng, chain) for name, chain in chains.CHAINS.items()}
    print_spacings(rng, found, args.records, args.plot)
    print_faults(rng, found, args.records)
    seeds = rng.integers(1 << 30, size=100 * args.records)
    wrong = [int(seed) for seed in seeds if locks_wrongly(seed)]
    print(f"\nOf {len(seeds)} random cases, {len(wrong)} lock wrongly. Their seeds: {wrong}")
    print_speed(rng)


if __name__ == "__main__":
    main()
