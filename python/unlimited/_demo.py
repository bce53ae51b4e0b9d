# SPDX-License-Identifier: GPL-3.0-or-later
"""A modulo converter beside a conventional one with as many bits."""

from pathlib import Path

import numpy as np

from . import _plot
from ._converter import fold, quantize
from ._unfold import unfold

SAMP_RATE, MAX_FREQ, TONES = 48e3, 2e3, 5
AMPLITUDE, THRESHOLD, BITS = 10.0, 1.0, 6
LENGTH, PLOTTED = 48_000, 240


def record() -> dict[str, np.ndarray]:
    """The signal and what each converter makes of it, by name."""
    rng, time = np.random.default_rng(0), np.arange(LENGTH) / SAMP_RATE
    tones = zip(rng.uniform(0.1, 1, TONES) * MAX_FREQ, rng.uniform(0, 1, TONES), strict=True)
    x = np.sum([np.sin(2 * np.pi * (freq * time + phase)) for freq, phase in tones], axis=0)
    x *= AMPLITUDE / np.abs(x).max()
    y = quantize(fold(x, THRESHOLD), THRESHOLD, BITS)
    return {
        "original": x,
        "clipped": quantize(x, THRESHOLD, BITS),
        "attenuated": quantize(x, AMPLITUDE, BITS),
        "folded": y,
        "recovered": unfold(y, THRESHOLD, SAMP_RATE, MAX_FREQ, AMPLITUDE, BITS).samples,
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
        f"{TONES} tones below {MAX_FREQ / 1e3:g} kHz with a peak of {AMPLITUDE:g}, "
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
