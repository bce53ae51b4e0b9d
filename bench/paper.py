# SPDX-License-Identifier: GPL-3.0-or-later
"""Repeat the three experiments of Bhandari, Krahmer and Raskar, and measure the final low-pass.

Time is in Nyquist intervals, as in the paper: the band ends at 0.5 Hz, and T = 1 / oversampling.
"""

import argparse
from pathlib import Path

import numpy as np
import records
from gnuradio import unlimited
from gnuradio.unlimited import _plot

PERIOD = 11 / 200
PERIODS = np.arange(1, 101) / 100
ORDERS = range(1, 6)
PIECES = 16
EXACT = 1e-30


def times(period: float) -> np.ndarray:
    return period * np.arange(-round(30 / period), round(30 / period) + 1)


def pulses(levels: np.ndarray, period: float) -> np.ndarray:
    """Sample the signals of peak 1 whose spectra are piecewise constant, a row of `levels` each."""
    edges = np.linspace(0, 1, PIECES + 1)[:, None]
    pieces = np.diff(edges * np.sinc(edges * times(period)), axis=0)
    return levels @ pieces / levels.mean(axis=-1, keepdims=True)


def restored(y: np.ndarray, folds: np.ndarray, x: np.ndarray, threshold: float) -> np.ndarray:
    """Form y + 2λn, taking the one unknowable constant from the truth as the paper does."""
    step = 2 * threshold
    return y + step * (folds - folds[0] + np.round((x[0] - y[0]) / step))


def mse(estimate: np.ndarray, x: np.ndarray) -> float:
    return float(np.mean((estimate - x) ** 2))


def by_differences(
    y: np.ndarray, x: np.ndarray, threshold: float, bound: float, **options: int
) -> np.ndarray:
    result = unlimited.unfold(y, threshold, 1 / PERIOD, 0.5, bound, method="differences", **options)
    return restored(y, result.folds, x, threshold)


def exact_recovery(levels: np.ndarray, thresholds: np.ndarray) -> list[dict[str, np.ndarray]]:
    """Experiment 1: noiseless samples at the rate and the order of the sampling theorem."""
    trials = []
    for x, threshold in zip(pulses(levels, PERIOD), thresholds, strict=True):
        bound = 2 * threshold * np.ceil(1 / (2 * threshold))
        order = int(np.ceil(np.log(threshold / bound) / np.log(PERIOD * np.pi * np.e)))
        y = unlimited.fold(x, threshold)
        unwrapped = np.round((np.unwrap(y, period=2 * threshold) - y) / (2 * threshold))
        trials.append(
            {
                "x": x,
                "y": y,
                "recovered": by_differences(y, x, threshold, bound, order=order),
                "unwrapped": restored(y, unwrapped, x, threshold),
            }
        )
    return trials


def success_map(levels: np.ndarray, periods: np.ndarray = PERIODS) -> np.ndarray:
    """Experiment 2: the share of signals that Algorithm 1 recovers, by order and period."""
    threshold = 0.2
    successes = np.zeros((len(ORDERS), len(periods)))
    for column, period in enumerate(periods):
        for x in pulses(levels, period):
            y = unlimited.fold(x, threshold)
            for row, order in enumerate(ORDERS):
                folds = np.round(
                    (unlimited.algorithm_1(y, threshold, order, 1) - y) / (2 * threshold)
                )
                successes[row, column] += mse(restored(y, folds, x, threshold), x) < EXACT
    return successes / len(levels)


def three_bits(levels: np.ndarray) -> list[dict[str, np.ndarray]]:
    """Experiment 3: a peak of 12.5 thresholds through 3 bits, with second differences."""
    trials = []
    for x in 12.5 * pulses(levels, PERIOD):
        y = unlimited.quantize(unlimited.fold(x, 1), 1, 3)
        recovered = by_differences(y, x, 1, 14, bits=3, order=2)
        conventional = unlimited.quantize(x, 12.5, 3)
        trials.append({"x": x, "y": y, "recovered": recovered, "conventional": conventional})
    return trials


def errors(trials: list[dict[str, np.ndarray]], name: str) -> np.ndarray:
    return np.array([mse(trial[name], trial["x"]) for trial in trials])


def low_pass_snrs(rng: np.random.Generator, oversampling: float) -> tuple[float, float]:
    """The SNR in dB of unfolded 4-bit samples of noise, before and after `reconstruct`."""
    band = records.lowpass(oversampling)
    x = records.scaled(records.noise(rng, band, 400_000), 10)
    y = unlimited.convert(x, 1, bits=4)
    recovered = restored(y, unlimited.unfold(y, **records.settings(band, 10, bits=4)).folds, x, 1)
    inner = slice(10_000, -10_000)
    before, after = (
        10 * np.log10(np.var(x) / mse(estimate[inner], x[inner]))
        for estimate in (recovered, unlimited.reconstruct(recovered, 1, band[1]))
    )
    return before, after


def draw_trial(trial: dict[str, np.ndarray], rival: str, names: list[str], path: Path) -> None:
    top, bottom = _plot.figure(2, height=5, sharex=True, height_ratios=[1, 2.5])
    time = times(PERIOD)
    top.plot(time, trial["y"], ".-", color=_plot.FOLDED, lw=0.5, ms=3)
    bottom.plot(time, trial["x"], color=_plot.TRUTH, lw=4, alpha=0.5, label="signal")
    bottom.plot(time, trial["recovered"], ".", color=_plot.MODULO, ms=3, label="unfolded")
    bottom.plot(time, trial[rival], color=_plot.CONVENTIONAL, lw=1, label=names[1])
    bottom.set(xlim=(-8, 8), xlabel="time (Nyquist intervals)")
    bottom.legend(frameon=False)
    _plot.label(top, names[0])
    _plot.label(bottom, f"Recovery, with an MSE of {mse(trial['recovered'], trial['x']):.1e}")
    _plot.save(top, path)


def draw_map(successes: np.ndarray, path: Path) -> None:
    panel = _plot.figure(1, height=3)
    mesh = panel.pcolormesh(PERIODS, ORDERS, successes, cmap="Blues", vmin=0, vmax=1)
    panel.axvline(1 / (2 * np.pi * np.e), color=_plot.CONVENTIONAL, label="the theorem's bound")
    panel.set(xlabel="sampling period T (Nyquist intervals)", ylabel="order N", yticks=ORDERS)
    panel.legend(frameon=False)
    panel.figure.colorbar(mesh, label="share recovered exactly")
    _plot.label(panel, "Algorithm 1 at a peak of 5 thresholds")
    _plot.save(panel, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--signals", type=int, default=1000, help="signals an experiment")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plots", type=Path, default=Path(__file__).parents[1] / "docs" / "img")
    args = parser.parse_args()
    args.plots.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(args.seed)
    levels = rng.random((args.signals, PIECES))

    thresholds = rng.uniform(0.01, 0.1, args.signals)
    trials = exact_recovery(levels, thresholds)
    ours, unwrapped = errors(trials, "recovered"), errors(trials, "unwrapped")
    print(f"1. Exact of {args.signals}: differences {np.sum(ours < EXACT)}", end=", ")
    print(f"numpy.unwrap {np.sum(unwrapped < EXACT)}. Largest MSE {ours.max():.1e}")
    typical = trials[np.argmin(np.abs(thresholds - 0.05))]
    names = ["Folded samples, at a peak of about 20 thresholds", "numpy.unwrap"]
    draw_trial(typical, "unwrapped", names, args.plots / "paper-exact.png")

    successes = success_map(levels)
    print("2. Largest T up to which all signals are recovered, and at which any is:")
    for order, row in zip(ORDERS, successes, strict=True):
        always, ever = PERIODS[np.argmin(row == 1) - 1], PERIODS[row > 0].max()
        print(f"   N = {order}: {always:.2f} {ever:.2f}")
    draw_map(successes, args.plots / "paper-success.png")

    trials = three_bits(levels)
    right = sum(np.abs(trial["recovered"] - trial["x"]).max() <= 1 / 8 + 1e-9 for trial in trials)
    print(f"3. Every fold count right in {right} of {args.signals}. Mean MSE: modulo", end=" ")
    print(f"{errors(trials, 'recovered').mean():.2e}", end=", ")
    print(f"conventional {errors(trials, 'conventional').mean():.2f}")
    names = ["Folded samples, 3 bits", "conventional converter, 3 bits"]
    draw_trial(trials[0], "conventional", names, args.plots / "paper-three-bits.png")

    print("Low-pass: SNR before and after")
    for oversampling in 8, 16, 64:
        before, after = low_pass_snrs(rng, oversampling)
        print(f"   {oversampling:2}x: {before:.1f} dB, {after:.1f} dB")


if __name__ == "__main__":
    main()
