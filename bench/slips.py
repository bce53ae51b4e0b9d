# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare the slips per sample that `plan` expects with simulation."""

import argparse
import warnings

import numpy as np
import records
from gnuradio import unlimited

LENGTH, RISE = 23_000, 3000
SETTINGS = [
    ("differences", 5.3, 10, 4),
    ("differences", 8, 10, 3),
    ("differences", 3.5, 10, 8),
    ("differences", 11.5, 100, 4),
    ("predict", 2.6, 10, 4),
    ("predict", 3.5, 10, 3),
    ("predict", 2.2, 100, 8),
    ("predict", 2.8, 1000, 8),
    ("search", 2.15, 10, 4),
    ("search", 2.8, 10, 3),
    ("search", 2.0, 100, 8),
    ("search", 2.55, 1000, 8),
]


def compare(
    method: str, oversampling: float, peak: float, bits: int, records_count: int
) -> tuple[float, float]:
    """Return the expected rate, and the one that explains the share of records with a slip."""
    band = records.lowpass(oversampling)
    settings = records.settings(band, peak, bits=bits, method=method, start="rest")
    rng = np.random.default_rng(0)
    clean = 0
    for _ in range(records_count):
        x = records.noise(rng, band, LENGTH)
        x = records.faded_in(x) * peak / 4 / x.std()  # the rms that `plan` assumes
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", unlimited.RecoveryWarning)
            result = unlimited.unfold(records.modulo(x, bits), **settings)
        clean += not result.slips and not records.fold_errors(result.samples, x).any()
    measured = np.log(records_count / max(clean, 1)) / (LENGTH - RISE)
    return unlimited.plan(**settings).slip_rate, float(measured)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=200)
    args = parser.parse_args()
    print("| method | oversampling | peak, bits | expected | measured |")
    print("| --- | --- | --- | --- | --- |")
    for method, oversampling, peak, bits in SETTINGS:
        expected, measured = compare(method, oversampling, peak, bits, args.records)
        print(f"| `{method}` | {oversampling} | {peak}, {bits} | {expected:.1e} | {measured:.1e} |")


if __name__ == "__main__":
    main()
