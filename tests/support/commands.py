# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests of the gr_unlimited command and its files."""

import sys
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
from gnuradio.unlimited._files.model import Request
from gnuradio.unlimited._files.reading import open_input

COMMAND = [sys.executable, "-m", "gnuradio.unlimited"]
PEAK_MEMORY = """
import pathlib, re, sys
from gnuradio.unlimited._cli import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def read(path, kind=None, **request):
    """Read a whole file as the command does. One channel comes back as a vector."""
    with ExitStack() as stack:
        signal = open_input(str(path), kind, Request(**request), stack).signal
        blocks = list(signal.blocks)
    samples = np.concatenate([block.samples for block in blocks])
    starts = np.cumsum([0] + [len(block.samples) for block in blocks])
    return SimpleNamespace(
        samples=samples[:, 0] if samples.shape[1] == 1 else samples,
        gaps=[int(start) for start, block in zip(starts, blocks, strict=False) if block.after_gap],
        samp_rate=signal.samp_rate,
        start_time=signal.start_time,
    )


def tones(length, iq=False, peak=6.0):
    """A zero-mean signal whose band ends at a fortieth of the sample rate."""
    phase = 2 * np.pi * np.arange(length)
    x = peak * (0.6 * np.exp(0.00731j * phase + 1j) + 0.4 * np.exp(-0.0237j * phase))
    return x if iq else x.real
