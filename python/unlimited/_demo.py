# SPDX-License-Identifier: GPL-3.0-or-later
"""A modulo converter beside a conventional one with as many bits, in a headless flowgraph."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from . import _plot
from ._native import folder_ff, folding_source_f, quantizer_ff, unfolder_ff

SAMP_RATE, MAX_FREQ = 48e3, 2e3
AMPLITUDE, THRESHOLD, BITS = 10.0, 1.0, 6
LENGTH, PLOTTED = 48_000, 240


def record() -> dict[str, np.ndarray]:
    """Run the flowgraph and return its streams by name, aligned in time."""
    source = folding_source_f("multitone", SAMP_RATE, MAX_FREQ, AMPLITUDE, THRESHOLD)
    settings = (THRESHOLD, SAMP_RATE, MAX_FREQ, AMPLITUDE, BITS)
    delay = unfolder_ff(*settings).settling_delay()
    streams = {
        "original": blocks.head(gr.sizeof_float, LENGTH + delay),
        "clipped": quantizer_ff(THRESHOLD, BITS),
        "attenuated": quantizer_ff(AMPLITUDE, BITS),
        "folded": quantizer_ff(THRESHOLD, BITS),
        "recovered": unfolder_ff(*settings, delay=delay),
    }
    graph, original = gr.top_block(), streams["original"]
    # The source's own converter is left unused, so that each stage is a block of its own.
    graph.connect((source, 0), blocks.null_sink(gr.sizeof_float))
    graph.connect((source, 1), original)
    graph.connect(original, folder_ff(THRESHOLD), streams["folded"], streams["recovered"])
    graph.connect(original, streams["clipped"])
    graph.connect(original, streams["attenuated"])
    sinks = {name: blocks.vector_sink_f() for name in streams}
    for name, block in streams.items():
        graph.connect(block, sinks[name])
    graph.run()
    return {
        name: np.array(sink.data())[delay if name == "recovered" else 0 :][:LENGTH]
        for name, sink in sinks.items()
    }


def _snr(streams: dict[str, np.ndarray], name: str) -> float:
    error = streams[name] - streams["original"]
    return float(10 * np.log10(np.mean(streams["original"] ** 2) / np.mean(error**2)))


def _draw(streams: dict[str, np.ndarray], path: Path) -> None:
    panels = _plot.figure(4, height=7, sharex=True, height_ratios=[2, 1, 1, 2])
    traces = [
        ("original", "black", f"Original: a peak of {AMPLITUDE / THRESHOLD:g} times the range"),
        ("clipped", _plot.CONVENTIONAL, "Clipped by a conventional converter: SNR {:.1f} dB"),
        ("folded", _plot.FOLDED, "Folded by a modulo converter with the same range and bits"),
        ("recovered", _plot.MODULO, "Recovered from the folded samples: SNR {:.1f} dB"),
    ]
    first = int(np.argmax(np.abs(streams["original"][PLOTTED:-PLOTTED]))) + PLOTTED // 2
    time = 1e3 * np.arange(PLOTTED) / SAMP_RATE
    for panel, (name, colour, title) in zip(panels, traces, strict=True):
        panel.axhspan(-THRESHOLD, THRESHOLD, color="0.92")
        panel.plot(time, streams[name][first : first + PLOTTED], ".-", color=colour, lw=0.8, ms=3)
        panel.margins(x=0)
        _plot.label(panel, title.format(_snr(streams, name)) if "{" in title else title)
    panels[-1].set_xlabel("time (ms)")
    _plot.save(panels[0], path)


def run(plot: Path) -> None:
    """Print each converter's signal-to-noise ratio, and draw the signals to `plot`."""
    streams = record()
    print(
        f"Five tones below {MAX_FREQ / 1e3:g} kHz with a peak of {AMPLITUDE:g}, "
        f"sampled at {SAMP_RATE / 1e3:g} kS/s with {BITS} bits:"
    )
    for name, converter in {
        "clipped": f"conventional converter, range ±{THRESHOLD:g}, clipping",
        "attenuated": f"conventional converter, range ±{AMPLITUDE:g}",
        "recovered": f"modulo converter, range ±{THRESHOLD:g}, unfolded",
    }.items():
        print(f"  {converter:<44} SNR {_snr(streams, name):5.1f} dB")
    _draw(streams, plot)
    print(f"The plot is in {plot}")
