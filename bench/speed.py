# SPDX-License-Identifier: GPL-3.0-or-later
"""Time each kernel beside its peer and beside memcpy, in one run. Ratios are medians."""

import argparse
import os
import platform
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import front_ends
import numpy as np
import records
from gnuradio import blocks, filter, gr, unlimited  # noqa: A004

PERIOD = 1 << 16
Timer = Callable[[], float]
"""Runs once, and returns samples a second."""
Row = tuple[str, Timer, str, Timer, np.dtype]
"""What is timed, its peer, and the samples' type."""


def folded(oversampling: float, peak: float, bits: int, iq: bool = False) -> np.ndarray:
    """Band-filling noise that repeats without a seam, through a modulo converter."""
    x = records.noise(np.random.default_rng(0), records.lowpass(oversampling, iq), PERIOD, iq)
    return records.modulo(records.scaled(x, peak), bits).astype(np.complex64 if iq else np.float32)


def setting(oversampling: float, peak: float, bits: int, iq: bool = False, **more: Any) -> dict:
    return records.settings(records.lowpass(oversampling, iq), peak, bits=bits, **more)


def in_flowgraph(make: Callable[[], Any], y: np.ndarray, count: int) -> float:
    source = blocks.vector_source_c if np.iscomplexobj(y) else blocks.vector_source_f
    # The source copies item by item; as vectors, the items are few enough to cost nothing.
    width = 1024
    graph, block = gr.top_block(), make()
    graph.connect(
        source(y.tolist(), True, width),
        blocks.head(y.itemsize * width, count // width),
        blocks.vector_to_stream(y.itemsize, width),
        block,
        blocks.null_sink(y.itemsize),
    )
    begun = time.perf_counter()
    graph.run()
    rate = count / (time.perf_counter() - begun)
    if hasattr(block, "locked") and (not block.locked() or block.slips()):
        raise RuntimeError("the unfolder did not hold lock, so its time means nothing")
    return rate


def on_array(function: Callable[[np.ndarray], Any], y: np.ndarray) -> float:
    begun = time.perf_counter()
    result = function(y)
    rate = y.size / (time.perf_counter() - begun)
    if isinstance(result, unlimited.Unfolded) and result.locked.mean() < 0.99:
        raise RuntimeError("the unfolder did not hold lock, so its time means nothing")
    return rate


def memcpy(dtype: np.dtype) -> Timer:
    source, target = np.ones((2, 1 << 22), dtype)
    return partial(on_array, partial(np.copyto, target), source)


def flowgraph_rows(count: int) -> list[Row]:
    real, iq = folded(8, 10, 8), folded(8, 10, 8, iq=True)

    def graph(make: Callable[[], Any], y: np.ndarray = real) -> Timer:
        return partial(in_flowgraph, make, y, count)

    def unfolder(rate: float, peak: float, bits: int, is_iq: bool = False, **options: Any) -> Timer:
        block = unlimited.unfolder_cc if is_iq else unlimited.unfolder_ff
        make = partial(block, **setting(rate, peak, bits, is_iq, **options))
        return graph(make, folded(rate, peak, bits, is_iq))

    copy = ("`blocks.copy`", graph(partial(blocks.copy, 4)))
    taps = np.hanning(18)[1:-1]
    fff = ("16-tap `fir_filter_fff`", graph(partial(filter.fir_filter_fff, 1, taps)))
    ccf = ("16-tap `fir_filter_ccf`", graph(partial(filter.fir_filter_ccf, 1, taps), iq))
    differences = unfolder(8, 10, 8, method="differences", order=4)
    rows = [
        ("folder", graph(partial(unlimited.folder_ff, 0.1)), *copy, real.dtype),
        ("quantizer", graph(partial(unlimited.quantizer_ff, 1, 4)), *copy, real.dtype),
        ("`differences`, order 4, 8×", differences, *copy, real.dtype),
    ]
    for kind, y, fir in [("real", real, fff), ("complex", iq, ccf)]:
        # At 4× no differences reach the same decisions, and `adapt` keeps fitting anew.
        fast = unfolder(8, 10, 8, y is iq, method="predict")
        slow = unfolder(4, 100, 8, y is iq, method="predict")
        adapt = unfolder(4, 100, 8, y is iq, method="predict", adapt=True)
        rows += [
            (f"`predict`, {kind}, 8×", fast, *fir, y.dtype),
            (f"`predict`, {kind}, 4×", slow, *fir, y.dtype),
            (f"`adapt=True`, {kind}, 4×", adapt, "`predict`", slow, y.dtype),
        ]
    smeared, chain = front_ends.speed_case()
    fit = partial(in_flowgraph, partial(unlimited.unfolder_ff, **chain), smeared, count // 10)
    return [*rows, ("calibrated, a fold in 20 samples", fit, *fff, smeared.dtype)]


def array_rows(count: int) -> list[Row]:
    rows = []
    for method, oversampling, peak, bits in [
        ("differences", 8, 10, 8),
        ("predict", 8, 10, 8),
        ("predict", 4, 100, 8),
        ("search", 3.5, 10, 3),
    ]:
        y = np.tile(folded(oversampling, peak, bits), count // PERIOD)
        unfold = partial(unlimited.unfold, **setting(oversampling, peak, bits, method=method))
        unwrap = partial(on_array, partial(np.unwrap, period=2), y)
        timer = partial(on_array, unfold, y)
        name = f"`unfold`, `{method}`, {oversampling}×"
        rows.append((name, timer, "`numpy.unwrap`", unwrap, y.dtype))
    return rows


def hard_rows(count: int) -> list[Row]:
    """Outliers, and short records."""
    y = np.resize(folded(8, 10, 8), count)
    unfold = partial(unlimited.unfold, **setting(8, 10, 8, method="predict"), axis=-1, workers=1)
    rng, rows = np.random.default_rng(0), []

    def timer(function: Callable[[np.ndarray], Any], y: np.ndarray) -> Timer:
        return partial(on_array, function, y)

    for apart in (10_000, 1000, 100):
        hit = rng.random(count) < 1 / apart
        faulty = np.where(hit, rng.uniform(-1, 1, count), y).astype(y.dtype)
        job = timer(lambda y: unfold(y).samples, faulty)
        rows.append(
            (f"`unfold`, one outlier in {apart:,}", job, "no outliers", timer(unfold, y), y.dtype)
        )
    short, unwrap = y.reshape(-1, 1024), partial(np.unwrap, period=2)

    def in_turn(function: Callable[[np.ndarray], Any]) -> Timer:
        return timer(lambda records: [function(record) for record in records], short)

    for how, ours, theirs in [
        ("in one call", timer(unfold, short), timer(unwrap, short)),
        ("one by one", in_turn(unfold), in_turn(unwrap)),
    ]:
        rows.append((f"`unfold`, records of 1024, {how}", ours, "`numpy.unwrap`", theirs, y.dtype))
    return rows


def unwrap_rows(count: int) -> list[Row]:
    """Easy input: a phase that drifts by 0.2 and wanders by 0.3 radians a sample."""
    phase = np.cumsum(np.random.default_rng(0).normal(0.2, 0.3, count))
    p, rows = np.angle(np.exp(1j * phase)), []
    cases = {
        "10,000 samples": (p[:10_000], {}),
        "100 rows of 100": (p[:10_000].reshape(100, 100), {}),
        "one long row": (p, {}),
        "128 columns": (p.reshape(128, -1).T.copy(), {"axis": 0}),
        "`int32`": (np.round(p * 2048 / np.pi).astype(np.int32), {"period": 4096}),
    }
    for name, (y, options) in cases.items():
        ours, theirs = (
            partial(on_array, partial(module.unwrap, **options), y) for module in (unlimited, np)
        )
        rows.append((f"`unwrap`, {name}", ours, "`numpy.unwrap`", theirs, y.dtype))
    return rows


def medians(timers: list[Timer], rounds: int) -> tuple[float, np.ndarray]:
    """The first timer's median rate, and its median ratio to each of the others, taken in turn."""
    rates = np.array([[timer() for timer in timers] for _ in range(rounds)])
    return float(np.median(rates[:, 0])), np.median(rates[:, :1] / rates[:, 1:], axis=0)


def print_hostile_input(count: int, rounds: int) -> None:
    good = folded(8, 10, 8)
    inputs = {
        "noise": np.random.default_rng(0).uniform(-1, 1, 16 * PERIOD),
        "denormals": good * 1e-40,
        "1e30": good * 1e30,
        "NaN": good * np.nan,
    }
    print("\n| time over a good signal's | " + " | ".join(inputs) + " |")
    print("| --- " * (len(inputs) + 1) + "|")
    for method in ("differences", "predict", "search"):
        options = setting(8, 10, 8, method=method)

        def rate(y: np.ndarray, options: dict = options) -> float:
            return on_array(lambda y: unlimited.unfold(y, **options).samples, y)

        signals = [np.resize(y.astype(np.float32), count) for y in (good, *inputs.values())]
        ratios = medians([partial(rate, y) for y in signals], rounds)[1]
        print(f"| `{method}` | " + " | ".join(f"{ratio:.1f}×" for ratio in ratios) + " |")


def print_scaling(count: int, rounds: int) -> None:
    make = partial(unlimited.unfolder_ff, **setting(8, 10, 8, method="predict"))
    timers = [partial(in_flowgraph, make, folded(8, 10, 8), n) for n in (count // 10, count)]
    growth = 10 * medians(timers, rounds)[1][0]
    print(f"\n{count:.0e} samples take {growth:.1f} times as long as {count // 10:.0e}.")


def print_construction(rounds: int) -> None:
    hardest = setting(2.2, 1000, 12, True, method="search", adapt=True)
    seconds = []
    for _ in range(rounds):
        begun = time.perf_counter()
        unlimited.unfolder_cc(**hardest)
        seconds.append(time.perf_counter() - begun)
    print(f"Building a complex, adaptive search of order 64 takes {np.median(seconds):.2f} s.")


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--scale", type=float, default=1, help="shrinks every run")
    args = parser.parse_args()
    warnings.simplefilter("ignore", unlimited.RecoveryWarning)
    stream, array = int(1e8 * args.scale), max(int((1 << 24) * args.scale), PERIOD)

    print(f"{processor()}, GNU Radio {gr.version()}, NumPy {np.__version__}\n")
    print("| what | MS/s | beside | ratio | of `memcpy` |")
    print("| --- | --- | --- | --- | --- |")
    rows = flowgraph_rows(stream) + array_rows(array) + hard_rows(array // 16)
    for name, timer, peer_name, peer, dtype in rows + unwrap_rows(array // 16):
        rate, (ratio, share) = medians([timer, peer, memcpy(dtype)], args.rounds)
        cells = [name, f"{rate / 1e6:.3g}", peer_name, f"{ratio:.3g}×", f"{share:.2g}"]
        print("| " + " | ".join(cells) + " |", flush=True)
    print_hostile_input(array // 4, args.rounds)
    print_scaling(stream, args.rounds)
    print_construction(args.rounds)


if __name__ == "__main__":
    main()
