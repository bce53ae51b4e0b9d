# SPDX-License-Identifier: GPL-3.0-or-later
"""Find how far beyond numpy.unwrap's limit real recordings come back, and what that costs."""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import records
from gnuradio import unlimited

SIGNALS = Path(__file__).resolve().parents[2] / "shared/data/real/signals.npz"
BITS = 12
STEP, MOST = 2, 50
"""The sizes that are tried, in dB."""

Unfold = Callable[[np.ndarray], np.ndarray]


def load(path: Path = SIGNALS) -> dict[str, np.ndarray]:
    """The recordings by name, or none if the file is absent."""
    if not path.exists():
        return {}
    with np.load(path) as arrays:
        return {name: x.astype(np.result_type(x, float)) for name, x in arrays.items()}


def sized(x: np.ndarray, db: float) -> np.ndarray:
    """At 0 dB the largest step is just within what numpy.unwrap can follow."""
    steps = np.diff(x)
    return x * 0.98 * 10 ** (db / 20) / max(np.abs(steps.real).max(), np.abs(steps.imag).max())


def share_right(samples: np.ndarray, x: np.ndarray) -> float:
    """The share of samples that have the commonest constant."""
    return float(np.unique(records.fold_errors(samples, x), return_counts=True)[1].max() / len(x))


def reach(unfold: Unfold, x: np.ndarray) -> int:
    """The size up to which 99% of the samples come back."""
    for db in range(0, MOST, STEP):
        if share_right(unfold(records.modulo(sized(x, db), BITS)), sized(x, db)) < 0.99:
            return db - STEP
    return MOST


def plainly(y: np.ndarray) -> np.ndarray:
    return plainly(y.real) + 1j * plainly(y.imag) if y.dtype.kind == "c" else np.unwrap(y, period=2)


def as_stream(y: np.ndarray, delay: int | str = "auto") -> np.ndarray:
    stream = unlimited.ChunkedUnfolder(y.dtype, 1, bits=BITS, delay=delay)
    return np.r_[stream.process(y).samples, stream.finish().samples]


def as_record(y: np.ndarray) -> np.ndarray:
    return unlimited.unfold(y, 1, bits=BITS).samples


def seconds(unfold: Unfold, y: np.ndarray, rounds: int = 1) -> float:
    begun = time.process_time()
    for _ in range(rounds):
        unfold(y)
    return (time.process_time() - begun) / rounds


def row(name: str, x: np.ndarray) -> str:
    reaches = [
        reach(way, x) for way in (plainly, as_record, as_stream, partial(as_stream, delay=0))
    ]
    y = records.modulo(sized(x, reaches[1]), BITS)
    locked = unlimited.unfold(y, 1, bits=BITS).locked.mean()
    cost = seconds(as_record, y) / seconds(plainly, y, 50)
    return " | ".join([f"| `{name}`", *map(str, reaches), f"{locked:.0%}", f"{cost:.0f}× |"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=SIGNALS, help="an .npz of signals")
    signals = load(path := parser.parse_args().file)
    if not signals:
        parser.error(f"there are no recordings in {path}")
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    print("| recording | `numpy.unwrap` | `unfold` | stream | `delay=0` | locked | time |")
    print("| --- " * 7 + "|")
    for name, x in signals.items():
        print(row(name, x), flush=True)


if __name__ == "__main__":
    main()
