# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw success against oversampling for each method, beside `numpy.unwrap` and two limits."""

import argparse
import warnings
from pathlib import Path

import matplotlib.figure
import numpy as np
import records
from gnuradio import unlimited
from scipy import optimize

LENGTH = 20_000
CONVERTERS = [(10, 3), (10, 4), (10, 8), (100, 4), (100, 8), (1000, 8), (1000, 12)]
CURVES = {
    "numpy.unwrap": None,
    "differences": ("differences", "blind"),
    "predict, blind": ("predict", "blind"),
    "predict, rest": ("predict", "rest"),
    "search, rest": ("search", "rest"),
}
GRID = np.unique(np.round(np.r_[np.geomspace(1.3, 16, 52), np.geomspace(16, 4096, 41)], 2))


def entropy_limit(peak: float, bits: int) -> float:
    """The oversampling at which the signal's entropy fills the converter's range."""
    signal, noise = (peak / 4) ** 2, 4.0**-bits / 3

    def excess(oversampling: float) -> float:
        innovation = noise * (1 + oversampling * signal / noise) ** (1 / oversampling)
        return innovation - 4 / (2 * np.pi * np.e)

    return optimize.brentq(excess, 1, 100)


def succeeds(rng: np.random.Generator, curve: str, rate: float, peak: float, bits: int) -> bool:
    """One whole record, with no slip: not even one that the unfolder put right afterwards."""
    band = records.lowpass(rate)
    x = records.noise(rng, band, LENGTH)
    if (choice := CURVES[curve]) is None:
        x = records.scaled(x, peak)
        return bool(np.ptp(np.unwrap(records.modulo(x, bits), period=2) - x) < 1)
    method, start = choice
    x = records.scaled(records.faded_in(x) if start == "rest" else x, peak)
    settings = records.settings(band, peak, bits=bits, method=method, start=start)
    result = unlimited.unfold(records.modulo(x, bits), **settings)
    return records.is_whole(result, x) and not result.slips


def sweep(rng: np.random.Generator, curve: str, peak: float, bits: int, count: int) -> np.ndarray:
    """Rows of oversampling and share of successes, until three in a row are complete."""
    rows: list[tuple[float, float]] = []
    for rate in GRID[entropy_limit(peak, bits) * 0.9 < GRID]:
        outcomes = [succeeds(rng, curve, rate, peak, bits) for _ in range(3)]
        if any(outcomes):
            outcomes += [succeeds(rng, curve, rate, peak, bits) for _ in range(count - 3)]
        rows.append((rate, float(np.mean(outcomes))))
        if [share for _, share in rows[-3:]] == [1] * 3:
            break
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--plot", type=Path, default=Path(__file__).parents[1] / "docs/img/rates.png"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    rng = np.random.default_rng(args.seed)

    figure = matplotlib.figure.Figure(figsize=(11, 9), layout="constrained")
    *panels, key = figure.subplots(4, 2).flat
    print("| peak, bits | the paper | " + " | ".join(CURVES) + " | entropy limit |")
    print("| --- " * (len(CURVES) + 3) + "|")
    for axes, (peak, bits) in zip(panels, CONVERTERS, strict=True):
        paper = unlimited.plan(1, 16, 1, peak, bits).paper.noisy_samp_rate / 2
        limit, needed = entropy_limit(peak, bits), []
        for curve in CURVES:
            rates, shares = sweep(rng, curve, peak, bits, args.records).T
            axes.semilogx(rates, shares, ".-", label=curve)
            reliable = np.minimum.accumulate(shares[::-1])[::-1] >= 0.95
            needed.append(f"{rates[reliable][0]:.3g}" if reliable.any() else f"over {GRID[-1]:g}")
        axes.axvline(limit, color="k", linestyle=":", label="entropy limit")
        axes.axvline(paper, color="k", linestyle="--", label="the paper's Theorem 3")
        axes.set(title=f"peak {peak}λ, {bits} bits", xlabel="times Nyquist", ylabel="whole records")
        axes.xaxis.set_major_formatter("{x:g}")
        print(f"| {peak}, {bits} | {paper:.0f} | {' | '.join(needed)} | {limit:.2f} |", flush=True)
    key.axis("off")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center")
    figure.savefig(args.plot, dpi=80)


if __name__ == "__main__":
    main()
