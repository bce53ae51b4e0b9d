# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts how often the advice names a mistake, misses it, or states what is false."""

import argparse
import time
import warnings
from collections import Counter
from typing import Any

import numpy as np
import records
from gnuradio import unlimited
from mistakes import MISTAKES, REAL, Mistake

COLUMNS = ("advised", "as a fact", "as a possibility", "missed", "false", "cured")


def remedy(result: unlimited.Unfolded) -> dict[str, Any]:
    """The settings that are said to work."""
    return {k: v for f in result.findings if f.certain for k, v in f.settings.items()}


def _outside(x: np.ndarray, settings: dict[str, Any]) -> float:
    """The rms of the signal beyond the declared band."""
    window = np.kaiser(len(x), 12)
    power = np.abs(np.fft.fft(x * window)) ** 2 / np.sum(window**2) / len(x)
    frequencies = np.fft.fftfreq(len(x), 1 / settings.get("samp_rate", 1))
    frequencies = frequencies if np.iscomplexobj(x) else np.abs(frequencies)
    low, high = settings.get("min_freq") or -settings["max_freq"], settings["max_freq"]
    return float(np.sqrt(power[(frequencies < low) | (frequencies > high)].sum()))


def is_false(finding: unlimited.Finding, mistake: Mistake) -> bool:
    """Whether a cause that is stated as a fact is not so."""
    x, settings, cause = mistake.truth, mistake.settings, finding.cause
    if not finding.certain:
        return False
    if cause == "threshold":
        return x is None or abs(finding.evidence["step"] / 2 - 1) > 0.025
    if x is not None and cause in ("band_narrow", "band_missed"):
        return _outside(x, settings) < 1e-3
    if x is not None and cause == "band_wide":
        return _outside(x, settings) > 0.01
    if x is not None and cause in ("bound_small", "bound_large"):
        return (np.abs(x).max() > settings["max_amplitude"]) != (cause == "bound_small")
    return cause in ("clipped", "complex", "real", "constant", "invalid") and cause != mistake.cause


def _kind(cause: str | None) -> str | None:
    return "band_narrow" if cause == "band_missed" else cause


def score(mistake: Mistake, result: unlimited.Unfolded) -> dict[str, bool]:
    """A remedy that locks wrongly, or on no more than before, is a false statement too."""
    named = [
        finding.certain
        for finding in result.findings
        if _kind(finding.cause) == _kind(mistake.cause)
    ]
    false, cured = any(is_false(finding, mistake) for finding in result.findings), False
    if changes := remedy(result):
        again = unlimited.unfold(mistake.folded, **mistake.settings | changes)
        false |= bool(again.locked.mean() < result.locked.mean() < 0.99)
        if mistake.truth is not None:
            errors = records.fold_errors(again.samples, mistake.truth)
            false |= records.locked_but_wrong(errors, again.locked) > 0
            cured = records.is_whole(again, mistake.truth)
    missed = bool(result.advice and mistake.cause and not named)
    figures = bool(result.advice), any(named), bool(named) and not any(named), missed, false, cured
    return dict(zip(COLUMNS, figures, strict=True))


def main() -> None:
    cases = MISTAKES | REAL
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=cases, help=", ".join(cases))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--misses", action="store_true", help="print what was missed or false")
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)

    print(f"| mistake | {' | '.join(COLUMNS)} | longest call |\n" + "| --- " * 8 + "|")
    for name in args.names:
        rng, longest = np.random.default_rng(args.seed), 0.0
        counts: Counter[str] = Counter()
        for _ in range(args.trials):
            mistake, start = cases[name](rng), time.process_time()
            result = unlimited.unfold(mistake.folded, **mistake.settings)
            longest = max(longest, time.process_time() - start)
            counts.update(marks := score(mistake, result))
            if args.misses and (marks["missed"] or marks["false"]):
                print("false:" if marks["false"] else "missed:", mistake.settings, result.advice)
        cells = " | ".join(str(int(counts[column])) for column in COLUMNS)
        print(f"| {name.replace('_', ' ')} | {cells} | {longest:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
