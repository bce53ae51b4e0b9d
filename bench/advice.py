# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the mistakes that users make, and counts how often the advice names and cures them."""

import argparse
import ast
import re
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import records
from gnuradio import unlimited
from scipy import signal

LENGTH = 12_000


class Mistake(NamedTuple):
    folded: np.ndarray
    settings: dict[str, Any]
    cause: str
    """Words that the advice has to hold."""
    truth: np.ndarray | None = None
    """Given if other settings can recover it."""


def _signal(
    rng: np.random.Generator,
    oversampling: float,
    peak: float,
    iq: bool | None = None,
    length: int = LENGTH,
) -> tuple[np.ndarray, dict[str, Any]]:
    iq = bool(rng.integers(2)) if iq is None else iq
    x = records.noise(rng, records.lowpass(oversampling, iq), max(length, LENGTH), iq)[:length]
    rates = {"samp_rate": 48e3, "max_freq": 24e3 / oversampling}
    return records.scaled(x, peak), {"threshold": 1.0, **rates, "max_amplitude": peak, "bits": 8}


def _misstated(
    rng: np.random.Generator, oversampling: float, peak: float, cause: str, **factors: float
) -> Mistake:
    x, settings = _signal(rng, oversampling, peak)
    settings.update({name: settings[name] * factor for name, factor in factors.items()})
    return Mistake(records.modulo(x, 8), settings, cause, x)


def band_too_narrow(rng: np.random.Generator) -> Mistake:
    factor = rng.uniform(0.1, 0.4)
    return _misstated(rng, rng.uniform(5, 8), 60, "band is too narrow", max_freq=factor)


def band_too_wide(rng: np.random.Generator) -> Mistake:
    oversampling = rng.uniform(5, 30)
    factor = oversampling / rng.uniform(1.05, 2)
    return _misstated(rng, oversampling, 30, "band is too wide", max_freq=factor)


def band_mirrored(rng: np.random.Generator) -> Mistake:
    low = rng.uniform(0.02, 0.11)
    x = records.scaled(records.noise(rng, (-low - 0.04, -low), LENGTH, iq=True), 20)
    settings = records.settings((low, low + 0.04), 20, bits=8)
    return Mistake(records.modulo(x, 8), settings, "band misses the signal", x)


def bound_too_small(rng: np.random.Generator) -> Mistake:
    factor = rng.uniform(0.05, 0.5)
    return _misstated(rng, rng.uniform(6, 20), 50, "bound is too small", max_amplitude=factor)


def bound_too_large(rng: np.random.Generator) -> Mistake:
    factor = 10 ** rng.uniform(3, 5)
    return _misstated(rng, rng.uniform(5, 8), 10, "bound is too large", max_amplitude=factor)


def wrong_threshold(rng: np.random.Generator) -> Mistake:
    factor = rng.choice([0.3, 0.7, 0.9, 1.1, 1.4, 2.0, 2.5])
    return _misstated(rng, rng.uniform(6, 30), 30, "threshold is wrong", threshold=factor)


def wrong_threshold_and_band(rng: np.random.Generator) -> Mistake:
    factors = {"threshold": rng.choice([0.7, 1.5]), "max_freq": 0.2}
    return _misstated(rng, rng.uniform(6, 8), 60, "threshold is wrong", **factors)


def wrong_method(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, 3.5, 100)
    return Mistake(records.modulo(x, 8), settings | {"method": "differences"}, "method", x)


def clipped(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(4, 40), rng.uniform(2, 12))
    return Mistake(unlimited.quantize(x, 1, 8), settings, "clipped, not folded")


def never_folded(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(1.5, 3), rng.uniform(3, 30))
    return Mistake(x, settings | {"max_freq": 2e3}, "never folded")


def iq_read_as_real(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(5, 30), 20, iq=True)
    return Mistake(records.modulo(x, 8).view(float), settings, "Read them as complex")


def real_read_as_iq(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(4, 6), 50, iq=False)
    return Mistake(records.modulo(x, 8).view(complex), settings, "Read them as real")


def too_short(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(5, 8), 200, length=rng.integers(20, 100))
    return Mistake(records.modulo(x, 8), settings, "too short")


def too_noisy(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(8, 60), 10, iq=False)
    noise = rng.uniform(0.3, 0.4) * rng.standard_normal(LENGTH)
    return Mistake(records.modulo(x + noise, 8), settings, "too noisy")


def smeared_folds(rng: np.random.Generator) -> Mistake:
    fine, oversampling = 8, rng.uniform(50, 100)
    x, settings = _signal(rng, fine * oversampling, 6, length=fine * LENGTH // 2)
    t = np.arange(20 * fine) / fine
    responses = [t * np.exp(-t / 0.4), t * np.exp(-t), np.exp(-t / 2) * np.sin(1.3 * t)]
    taps = [*responses, signal.firwin(16 * fine + 1, 0.9 / fine)][rng.integers(4)]
    y = signal.fftconvolve(records.modulo(x), taps / taps.sum(), "valid")[::fine]
    y += 0.003 * rng.standard_normal(len(y))
    return Mistake(y, settings | {"max_freq": 24e3 / oversampling}, "calibrate")


def gaps(rng: np.random.Generator) -> Mistake:
    x, settings = _signal(rng, rng.uniform(6, 12), 20)
    kept = np.delete(x, [k + i for k in range(1000, LENGTH - 1000, 2500) for i in range(137)])
    return Mistake(records.modulo(kept, 8), settings, "gaps")


MISTAKES: dict[str, Callable[[np.random.Generator], Mistake]] = {
    make.__name__: make
    for make in (
        *(band_too_narrow, band_too_wide, band_mirrored, bound_too_small, bound_too_large),
        *(wrong_threshold, wrong_threshold_and_band, wrong_method, clipped, never_folded),
        *(iq_read_as_real, real_read_as_iq, too_short, too_noisy, smeared_folds, gaps),
    )
}


def remedy(advice: str) -> dict[str, Any]:
    """The arguments that the text gives, as a user would type them."""
    words = advice.partition("What works: ")[2].removesuffix(".")
    return {name: ast.literal_eval(value) for name, value in re.findall(r"(\w+)=([^,]+)", words)}


def cured(mistake: Mistake, advice: str) -> bool:
    assert mistake.truth is not None
    result = unlimited.unfold(mistake.folded, **mistake.settings | remedy(advice))
    return records.is_whole(result, mistake.truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=MISTAKES, help=", ".join(MISTAKES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--misses", action="store_true", help="print the advice that missed")
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)

    print("| mistake | advised | cause named | cured | longest call |\n" + "| --- " * 5 + "|")
    for name in args.names:
        rng = np.random.default_rng(args.seed)
        advised = named = cures = 0
        longest = 0.0
        for _ in range(args.trials):
            mistake, start = MISTAKES[name](rng), time.process_time()
            advice = unlimited.unfold(mistake.folded, **mistake.settings).advice
            longest = max(longest, time.process_time() - start)
            curable = mistake.truth is not None
            right, works = mistake.cause in advice, curable and cured(mistake, advice)
            advised, named, cures = advised + bool(advice), named + right, cures + works
            if args.misses and not (right and works == curable):
                print(mistake.settings, advice)
        cure = cures if curable else ""
        print(f"| {name.replace('_', ' ')} | {advised} | {named} | {cure} | {longest:.2f} s |")


if __name__ == "__main__":
    main()
