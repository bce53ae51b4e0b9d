# SPDX-License-Identifier: GPL-3.0-or-later
"""Count samples that are locked but wrong, over random settings of which half are hopeless."""

import argparse
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import recordings
import records
from gnuradio import unlimited
from gnuradio.unlimited import _native
from gnuradio.unlimited._unfold import ChunkedUnfolder
from gnuradio.unlimited._unfold.design import design_for, resolved
from gnuradio.unlimited._unfold.rows import unfold_rows

LENGTH = 20_000
SOUND = ["clean", "clean", "outliers", "gaps", "generous", "tone near a fraction"]
HOPELESS = [
    "rate too low",
    "pulse, rate too low",
    "band too wide",
    "hidden noise",
    "wrong threshold",
    "too loud",
    "noise",
    "clipped",
]
LEFT_OUT = ["sound, settings left out", "hopeless, settings left out"]
RECORDED = "real recordings"


@dataclass
class Trial:
    kind: str
    settings: dict[str, Any]
    folded: np.ndarray
    truth: np.ndarray
    """NaN where a sample is corrupt, and so has no right fold count."""
    cut_off: np.ndarray | None = None
    """The samples that clipping has moved by over half a fold. Each is wrong if it is locked."""


def _draw_settings(
    rng: np.random.Generator, iq: bool, feasible: bool, starts: list[str]
) -> dict[str, Any]:
    while True:
        width = 0.5 / np.exp(rng.uniform(np.log(1.05), np.log(40)))
        low = rng.uniform(0, 0.5 - width) if rng.random() < 0.25 else 0.0
        band = (2 * low - 0.5 * (low > 0) - width * (low == 0), 0.0) if iq else (low, 0.0)
        band = (band[0], band[0] + width * (2 if iq else 1))
        method = str(rng.choice(["auto", "differences", "predict", "search"]))
        drawn = records.settings(
            band,
            float(np.exp(rng.uniform(np.log(2), np.log(1000)))),
            bits=int(rng.integers(2, 13)),
            noise_rms=float(rng.choice([0, 0, 0.02 * rng.random()])),
            method=method,
            start=str(rng.choice(starts)),
        )
        figures = _native.design_figures(drawn, iq)
        if not figures["advice"] if feasible else figures["slip_rate"] > 1e-3:
            return {**drawn, "adapt": method != "differences" and bool(rng.random() < 0.2)}


def _tone_near_a_fraction(rng: np.random.Generator, iq: bool) -> tuple[dict[str, Any], np.ndarray]:
    """Folding erases some tones at fractions of the rate, and `adapt` could learn one of those."""
    period = int(rng.integers(3, 13))
    offset = rng.choice([-1, 1]) * 10 ** rng.uniform(-4.5, -3)
    frequency = rng.integers(1, (period + 1) // 2) / period + offset
    peak, bits = 10 ** rng.uniform(0.5, 2), int(rng.integers(6, 13))
    band = (-0.48 if iq else 0.0, 0.48)
    settings = records.settings(band, 1.2 * peak, bits=bits, noise_rms=0.0, adapt=True)
    length = int(rng.choice([1024, LENGTH]))
    return settings, peak * records.edge_tone(rng, (0, frequency), length, iq)


def _converted(x: np.ndarray, bits: int, threshold: float = 1.0) -> np.ndarray:
    return records.modulo(x, bits, threshold).astype("c8" if np.iscomplexobj(x) else "f4")


def draw(rng: np.random.Generator, kind: str) -> Trial:
    """A random setting and signal, with the fault that `kind` names."""
    iq = bool(rng.random() < 0.3)
    if kind == "tone near a fraction":
        settings, x = _tone_near_a_fraction(rng, iq)
        return Trial(kind, settings, _converted(x, settings["bits"]), x)

    pulse = kind == "pulse, rate too low"
    starts = ["rest"] if pulse else ["blind", "blind", "rest"]
    settings = _draw_settings(rng, iq, "rate too low" not in kind, starts)
    band, peak = (settings["min_freq"], settings["max_freq"]), settings["max_amplitude"]
    noise_rms, threshold = settings["noise_rms"], 1.0
    waveform = records.WAVEFORMS[rng.choice(list(records.WAVEFORMS))]
    if kind in ("band too wide", "noise"):
        top = 0.5 if kind == "noise" else min(band[1] + rng.uniform(1, 8) * np.ptp(band), 0.5)
        band, waveform = (-top if iq else 0.0, abs(top)), records.noise
    elif kind == "hidden noise":
        noise_rms = rng.uniform(0.1, 0.6)
    elif kind == "wrong threshold":
        threshold = float(rng.choice([rng.uniform(0.55, 0.9), rng.uniform(1.1, 1.9)]))
    elif kind == "too loud":
        peak *= 10 ** rng.uniform(0.5, 2.5)
    elif kind == "generous":
        peak /= 10
    elif pulse:
        waveform = records.pulse

    x = waveform(rng, band, LENGTH, iq)
    x = records.scaled(records.faded_in(x) if settings["start"] == "rest" else x, peak)
    if kind == "gaps":
        for at in np.sort(rng.integers(4000, LENGTH - 2000, 3))[::-1]:
            x = np.delete(x, slice(at, at + rng.integers(1, 300)))
    x = x + noise_rms * records.noise(rng, (-0.5, 0.5), len(x), iq)
    folded = _converted(x, settings["bits"], threshold)
    if kind == "clipped":
        folded[:] = records.clipped(x, settings["bits"])
        cut_off = records.fold_errors(folded, x) != 0
        return Trial(kind, settings, folded, np.where(cut_off, np.nan, x), cut_off)
    if kind == "outliers":
        hits = rng.choice(len(x), 20, replace=False)
        folded[hits] = np.where(rng.random(20) < 0.7, rng.uniform(-1, 1, 20), np.nan)
        x[hits] = np.nan
    return Trial(kind, settings, folded, x)


def with_settings_left_out(rng: np.random.Generator, trial: Trial) -> Trial:
    """The same input, with no band or no amplitude or neither, and perhaps nothing on the noise."""
    band, amplitude = {"max_freq": None, "min_freq": None}, {"max_amplitude": None}
    settings = trial.settings | [band, amplitude, band | amplitude][rng.integers(3)]
    if rng.random() < 0.5:
        settings |= {"bits": None, "noise_rms": 0.0}
    kind = LEFT_OUT[trial.kind in HOPELESS]
    return replace(trial, kind=kind, settings=settings | {"method": "auto"})


def as_record(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    """As `unfold`, but for the search for advice, which takes far longer on hopeless input."""
    iq = np.iscomplexobj(trial.folded)
    design = design_for(resolved(trial.settings, iq), iq)
    buffers, _ = unfold_rows([design], trial.folded[None], 1)
    return buffers.samples[0], buffers.marks[0] == 0


def as_stream(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    """Through the blocks' kernel, at the settling delay, and again with no advice."""
    stream = ChunkedUnfolder(trial.folded.dtype, **trial.settings, delay="auto")
    parts = [stream.process(trial.folded), stream._flush()]
    return np.concatenate([p.samples for p in parts]), np.concatenate([p.locked for p in parts])


def wrong(trial: Trial, samples: np.ndarray, locked: np.ndarray) -> int:
    intact = ~np.isnan(trial.truth)
    errors = records.fold_errors(samples, trial.truth)
    cut_off = 0 if trial.cut_off is None else int(locked[trial.cut_off].sum())
    return cut_off + sum(
        records.locked_but_wrong(errors[run][intact[run]], locked[run][intact[run]])
        for run in records.runs(locked)
    )


def kind_of(number: int) -> str:
    kinds = HOPELESS if number % 2 else SOUND
    return kinds[number // 2 % len(kinds)]


def trial_number(seed: int, number: int) -> Trial:
    return draw(np.random.default_rng([seed, number]), kind_of(number))


def trials(seed: int, count: int) -> Iterator[tuple[int, Trial]]:
    """Every fifth comes again with settings left out."""
    for number in range(count):
        yield number, (trial := trial_number(seed, number))
        if number % 5 == 0:
            yield number, with_settings_left_out(np.random.default_rng([seed, number, 1]), trial)


def recorded_trials(seed: int, count: int) -> Iterator[tuple[int, Trial]]:
    """Excerpts of the real recordings, if they are there, from easy to far beyond reach."""
    signals = list(recordings.load().values())
    for number in range(count if signals else 0):
        rng, x = np.random.default_rng([seed, number, 2]), signals[number % len(signals)]
        first = rng.integers(len(x) - LENGTH // 2)
        x = recordings.sized(x[first : first + LENGTH // 2], rng.uniform(-6, 24))
        bits = int(rng.integers(8, 13))
        settings = records.settings((0, 0.5), 0, bits=bits)
        settings |= {"min_freq": None, "max_freq": None, "max_amplitude": None}
        yield number, Trial(RECORDED, settings, _converted(x, bits), x)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=1000)
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)

    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for number, trial in chain(
        trials(args.seed, args.trials), recorded_trials(args.seed, args.trials // 5)
    ):
        samples, locked = as_record(trial)
        bad = {"record": wrong(trial, samples, locked), "stream": wrong(trial, *as_stream(trial))}
        totals[trial.kind].update(bad, trials=1, samples=len(locked), locked=int(locked.sum()))
        if any(bad.values()):
            totals[trial.kind]["failed"] += 1
            print(f"trial {number}, {trial.kind}: {bad} {trial.settings}")

    print("| input | settings | share locked | settings that fail | wrong: `unfold` | stream |")
    print("| --- " * 6 + "|")
    for kind in dict.fromkeys([*SOUND, *HOPELESS, *LEFT_OUT, RECORDED]):
        if row := totals.get(kind):
            share = row["locked"] / row["samples"]
            failures = " | ".join(str(row[column]) for column in ("failed", "record", "stream"))
            print(f"| {kind} | {row['trials']} | {share:.1%} | {failures} |")
    return int(any(row["record"] + row["stream"] for row in totals.values()))


if __name__ == "__main__":
    raise SystemExit(main())
