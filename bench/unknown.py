# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfold signals of unknown band and amplitude: success, honesty, reacquisition and stalls."""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import records
from gnuradio import unlimited
from gnuradio.unlimited._unfold import ChunkedUnfolder

LENGTH = 20_000
Waveform = Callable[[np.random.Generator], np.ndarray]


def carriers(rng: np.random.Generator, frequencies: np.ndarray, length: int = LENGTH) -> np.ndarray:
    cycles = np.outer(np.arange(length), frequencies) + rng.random(len(frequencies))
    return np.exp(2j * np.pi * cycles).sum(axis=1)


def tones(count: int) -> Waveform:
    return lambda rng: carriers(rng, rng.uniform(-0.45, 0.45, count))


def channels(count: int, width: float) -> Waveform:
    def one(rng: np.random.Generator) -> np.ndarray:
        noise = records.noise(rng, (-width / 2, width / 2), LENGTH, iq=True)
        return noise * carriers(rng, rng.uniform(-0.4, 0.4, 1))

    return lambda rng: np.sum([one(rng) for _ in range(count)], axis=0)


def lowpass(least: float, most: float) -> Waveform:
    return lambda rng: records.noise(rng, records.lowpass(rng.uniform(least, most)), LENGTH)


def near_fraction(offset: float) -> Waveform:
    """A tone this far from a fraction of the rate, where folding can erase much of it."""

    def make(rng: np.random.Generator) -> np.ndarray:
        period = rng.choice([3, 4, 5, 6, 8, 10, 12, 16, 20, 32])
        x = carriers(rng, np.array([1 / period + offset]))
        return x if rng.random() < 0.5 else x.real

    return make


def real(waveform: Waveform) -> Waveform:
    return lambda rng: waveform(rng).real


SIGNALS: dict[str, tuple[Waveform, float, int]] = {
    "one I/Q tone": (tones(1), 100, 8),
    "three I/Q tones": (tones(3), 30, 8),
    "three real tones": (real(tones(3)), 30, 8),
    "five I/Q tones": (tones(5), 300, 12),
    "eight I/Q tones": (tones(8), 30, 8),
    "twelve I/Q tones": (tones(12), 30, 8),
    "three I/Q tones, few bits": (tones(3), 30, 4),
    "three channels of 1%": (channels(3, 0.01), 10, 10),
    "one channel of 10%": (channels(1, 0.1), 30, 8),
    "one channel of 20%": (channels(1, 0.2), 30, 8),
    "low-pass noise, 5x to 50x": (lowpass(5, 50), 100, 8),
    "low-pass noise, 50x to 500x": (lowpass(50, 500), 1000, 12),
    "low-pass noise, 4x": (lowpass(4, 4), 100, 8),
    "low-pass noise, 3.25x": (lowpass(3.25, 3.25), 100, 8),
    "low-pass noise, 8x, few bits": (lowpass(8, 8), 10, 4),
    "a tone 1e-3 off a fraction": (near_fraction(1e-3), 10, 8),
    "a tone 1e-4 off a fraction": (near_fraction(1e-4), 10, 8),
    "a tone 1e-6 off a fraction": (near_fraction(1e-6), 10, 8),
    "a tone on a fraction": (near_fraction(0), 10, 8),
    "white noise": (lowpass(1, 1), 10, 8),
}


def streamed(
    pieces: list[np.ndarray], delay: int | str, bits: int | None, tagged: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Samples and lock from the blocks' kernel. If `tagged`, it is told where each piece begins."""
    stream = ChunkedUnfolder(pieces[0].dtype, 1.0, 1.0, None, None, bits=bits, delay=delay)
    parts = []
    for piece in pieces:
        if tagged:
            stream.restart()
        parts.append(stream.process(piece))
    parts.append(stream.finish())
    return np.concatenate([p.samples for p in parts]), np.concatenate([p.locked for p in parts])


def wrong(x: np.ndarray, samples: np.ndarray, locked: np.ndarray) -> int:
    return records.locked_but_wrong(records.fold_errors(samples, x), locked)


def first_lock(locked: np.ndarray) -> float:
    """The samples before the lock that then holds for good, or infinity.

    A lone unlocked sample, as at a step of the baseline, does not end it.
    """
    runs = records.runs(locked | np.r_[False, locked[:-2] & locked[2:], False])
    return runs[-1].start if runs and runs[-1].stop >= len(locked) - 100 else np.inf


def spread(values: list[float]) -> str:
    median, most = np.quantile(values, [0.5, 0.9], method="higher")
    return " / ".join(f"{v:.0f}" if np.isfinite(v) else "none" for v in (median, most))


def success(seed: int, trials: int, only: str) -> int:
    print("| signal | peak | bits | whole | bits not given | first lock | locked but wrong | ms |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    total = 0
    for name, (waveform, peak, bits) in SIGNALS.items():
        if only not in name:
            continue
        whole, bad, waits, times = np.zeros(2, int), 0, [], []
        for trial in range(trials):
            x = records.scaled(waveform(np.random.default_rng([seed, trial])), peak)
            y = records.modulo(x, bits)
            for column, given in enumerate([bits, None]):
                start = time.process_time()
                result = unlimited.unfold(y, threshold=1.0, bits=given)
                took = time.process_time() - start
                if records.is_whole(result, x):
                    whole[column] += 1
                    times.append(took)
                bad += wrong(x, result.samples, result.locked)
            samples, locked = streamed([y], 0, bits)
            bad += wrong(x, samples, locked)
            waits.append(first_lock(locked))
        total += bad
        print(
            f"| {name} | {peak} | {bits} | {whole[0]}/{trials} | {whole[1]}/{trials} "
            f"| {spread(waits)} | {bad} | {f'{1e3 * np.median(times):.0f}' if times else ''} |",
            flush=True,
        )
    return total


def reacquisition(seed: int, trials: int) -> None:
    print(
        "| signal | tagged gap | untagged gap | tagged retune | one more carrier | after silence |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for name in ["one I/Q tone", "three I/Q tones", "three channels of 1%", "one channel of 10%"]:
        waveform, peak, bits = SIGNALS[name]
        waits: list[list[float]] = [[] for _ in range(5)]
        for trial in range(trials):
            rng = np.random.default_rng([seed, trial])
            x, other = (records.scaled(waveform(rng), peak) for _ in range(2))
            before, hiss = x[:8000], 0.01 * records.noise(rng, (-0.5, 0.5), 8000, iq=True)
            louder = x[8000:] + 10 * tones(1)(rng)[8000:]
            changes = [
                (before, x[8137:], True),
                (before, x[8137:], False),
                (before, other, True),
                (before, louder, False),
                (hiss, x, False),
            ]
            for column, (*pieces, tagged) in zip(waits, changes, strict=True):
                locked = streamed([records.modulo(p, bits) for p in pieces], 0, bits, tagged)[1]
                column.append(first_lock(locked[8000:]))
        print(f"| {name} | {' | '.join(map(spread, waits))} |", flush=True)


def stalls(seed: int, chunk: int = 4096, length: int = 1 << 21) -> None:
    print(f"| input | samp_rate | longest call of {chunk}, ms | MS/s | times numpy.unwrap's time |")
    print("| --- | --- | --- | --- | --- |")
    rng = np.random.default_rng(seed)
    noise = rng.uniform(-1, 1, 2 * length).view(complex)
    three = records.modulo(10 * carriers(rng, rng.uniform(-0.45, 0.45, 3), length), 8)
    inputs = {
        "three I/Q tones": three,
        "white noise": noise,
        "tones and noise by turns": np.where(np.arange(length) // 10_000 % 2, noise, three),
        "a tone at samp_rate/4": records.modulo(10 * carriers(rng, np.array([0.25]), length), 8),
    }
    start = time.process_time()
    np.unwrap(noise.view(float).astype("f4").reshape(-1, 2), period=2, axis=0)
    peer = time.process_time() - start
    for name, y in inputs.items():
        for samp_rate in (48e3, 10e6):
            stream, times = ChunkedUnfolder("c8", 1.0, samp_rate, None, None, delay=0), []
            for piece in y.astype("c8").reshape(-1, chunk):
                start = time.process_time()
                stream.process(piece)
                times.append(time.process_time() - start)
            print(
                f"| {name} | {samp_rate:g} | {1e3 * max(times):.1f} "
                f"| {length / sum(times) / 1e6:.1f} | {sum(times) / peer:.1f} |",
                flush=True,
            )


def main() -> int:
    tables = ["success", "reacquisition", "stalls"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--only", default="", help="signals whose name holds this text")
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)

    bad = success(args.seed, args.trials, args.only) if "success" in args.tables else 0
    if "reacquisition" in args.tables:
        reacquisition(args.seed, args.trials)
    if "stalls" in args.tables:
        stalls(args.seed)
    return int(bad > 0)


if __name__ == "__main__":
    raise SystemExit(main())
