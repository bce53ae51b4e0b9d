# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how often an unannounced gap is missed, and how late `lock` falls without delay."""

import argparse
import warnings

import numpy as np
import records
from gnuradio import unlimited
from gnuradio.unlimited._unfold import ChunkedUnfolder

LENGTH, APART, LOST = 200_000, 2000, 137
SETTINGS = [
    ("predict", 8, 10, 6, False),
    ("predict", 8, 10, 6, True),
    ("differences", 8, 10, 6, False),
    ("predict", 4, 100, 8, False),
    ("predict", 40, 10, 8, False),
    ("predict", 8, 10, 3, False),
    ("search", 3.5, 10, 3, False),
]


def lateness(errors: np.ndarray, locked: np.ndarray, gap: int) -> int:
    """Samples after the gap that are still locked, with a count that is no longer right."""
    after = slice(gap, gap + APART // 2)
    kept = np.logical_and.accumulate(locked[after]) if locked[gap - 1] else False
    return int(np.sum(kept & (errors[after] != errors[gap - 1])))


def measure(
    method: str, rate: float, peak: float, bits: int, iq: bool, count: int
) -> tuple[int, int, np.ndarray]:
    """Return the gaps, those that `unfold` missed, and the lateness of the rest in a stream."""
    rng, band = np.random.default_rng(0), records.lowpass(rate, iq)
    settings = records.settings(band, peak, bits=bits, method=method)
    gaps = np.arange(APART, LENGTH // (APART + LOST) * APART, APART)
    missed, late = 0, []
    for _ in range(count):
        x = records.scaled(records.noise(rng, band, LENGTH, iq), peak)
        x = x[np.arange(LENGTH) % (APART + LOST) < APART]
        y = records.modulo(x, bits)
        whole = unlimited.unfold(y, **settings)
        live = ChunkedUnfolder(y.dtype, **settings, delay=0).process(y)
        errors = records.fold_errors(whole.samples, x), records.fold_errors(live.samples, x)
        for gap in gaps:
            if lateness(errors[0], whole.locked, gap):
                missed += 1
            else:
                late.append(lateness(errors[1], live.locked, gap))
    return count * len(gaps), missed, np.array(late)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=50)
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    print("| method | oversampling | peak, bits | gaps missed | late by: median | 99% | worst |")
    print("| --- " * 7 + "|")
    for method, rate, peak, bits, iq in SETTINGS:
        gaps, missed, late = measure(method, rate, peak, bits, iq, args.records)
        spread = " | ".join(f"{value:.0f}" for value in np.percentile(late, [50, 99, 100]))
        name = f"`{method}`" + ", I/Q" * iq
        print(f"| {name} | {rate} | {peak}, {bits} | {missed} of {gaps} | {spread} |", flush=True)


if __name__ == "__main__":
    main()
