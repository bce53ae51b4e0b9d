# SPDX-License-Identifier: GPL-3.0-or-later
"""Score and plot the unfolding of a real converter's capture of a sine, full of gaps.

The capture is from the repository linmo111/FYP-USF-Recon-FPGA-implementation, one code a line.
"""

import argparse
from pathlib import Path

import matplotlib.figure
import numpy as np
from gnuradio import unlimited

THRESHOLD, CENTRE, PERIOD = 1042.5, 1440, 82.5
WINDOW = 80


def unfold(codes: np.ndarray) -> unlimited.Unfolded:
    return unlimited.unfold(codes - CENTRE, THRESHOLD, PERIOD, 2, 15 * THRESHOLD, noise_rms=30)


def share_of_sines(samples: np.ndarray, largest_mean: float = np.inf) -> float:
    """The share of windows that fit one sine of 6 to 8 thresholds to a quarter threshold rms.

    The sine's centre must be within `largest_mean` thresholds of zero.
    """
    windows = samples[: len(samples) // WINDOW * WINDOW].reshape(-1, WINDOW).T / THRESHOLD
    residuals, fits = [], []
    for period in PERIOD * np.linspace(0.9, 1.1, 67):
        phase = 2 * np.pi * np.arange(WINDOW) / period
        basis = np.column_stack([np.cos(phase), np.sin(phase), np.ones(WINDOW)])
        weights = np.linalg.lstsq(basis, windows, rcond=None)[0]
        residuals.append((windows - basis @ weights).std(axis=0))
        fits.append(weights)
    cos, sin, mean = np.take_along_axis(np.array(fits), np.argmin(residuals, 0)[None, None], 0)[0]
    sine = (np.min(residuals, 0) < 0.25) & (abs(np.hypot(cos, sin) - 7) <= 1)
    return float(np.mean(sine & (abs(mean) < largest_mean)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("capture", type=Path)
    parser.add_argument("--plot", type=Path, default="logged_sine.png")
    args = parser.parse_args()
    codes = np.loadtxt(args.capture)
    result = unfold(codes)
    print(f"unfold:       {share_of_sines(result.samples):.1%} of windows fit")
    print(f"numpy.unwrap: {share_of_sines(np.unwrap(codes, period=2 * THRESHOLD)):.1%}")
    print(
        f"{result.locked.mean():.0%} locked, {result.repaired.sum()} repaired, {result.slips} slips"
    )

    figure = matplotlib.figure.Figure(figsize=(14, 10), layout="constrained")
    for axes, k in zip(figure.subplots(6), np.array_split(np.arange(len(codes)), 6), strict=True):
        x = result.samples[k] / THRESHOLD
        axes.plot(k, x, "C3", k, np.where(result.locked[k], x, np.nan), "C0")
    figure.suptitle("Thresholds against samples: locked in blue, unlocked in red")
    figure.savefig(args.plot)


if __name__ == "__main__":
    main()
