# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands print, and the statuses that they exit with."""

from __future__ import annotations

import argparse
import json
import math
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from .._files.model import Block, Signal
from .._files.reading import Input
from .._files.staging import is_stdout
from .options import flag

DONE, FAILED, USAGE, NO_RESULT = 0, 1, 2, 3

_PHRASES = {
    "run calibrate on it": "run gr_unlimited calibrate --save FILE on it",
    "give the result as the calibration": "give --calibration FILE",
    "give threshold": "give --threshold",
    "Give threshold": "Give --threshold",
    "Read them as complex": "Read them as complex, with a --format such as cf32 or cs16",
    "Read them as real": "Read them as real, with a --format such as f32 or s16",
    " plan can ": " gr_unlimited plan can ",
    " plan gives ": " gr_unlimited plan gives ",
}


def say(message: str) -> None:
    erase_progress = "\r\033[K" if sys.stderr.isatty() else ""
    print(f"{erase_progress}gr_unlimited:", *message.splitlines(), file=sys.stderr)


def with_flags(text: str) -> str:
    """Reword the library's messages, which name Python arguments, for the command line."""
    text = re.sub(r"(?<=What works: ).*", lambda match: _remedy(match[0]), text)
    text = re.sub(r"\badapt=True\b", "--adapt", text)
    text = re.sub(r"""\b(method|start|bits|order)=["']?(\w+)["']?""", r"--\1 \2", text)
    text = re.sub(r"^(threshold|bits|order|method|start|centre|workers) must", r"--\g<0>", text)
    for phrase, wording in _PHRASES.items():
        text = text.replace(phrase, wording)
    return re.sub(
        r"\b(samp_rate|m(?:ax|in)_freq|max_amplitude|(?:noise|step)_rms)\b(?!/)(=?)",
        lambda match: flag(match[1]) + " " * len(match[2]),
        text,
    )


def _remedy(arguments: str) -> str:
    """From Python arguments to flags that can be pasted."""
    values = dict(re.findall(r"(\w+)='?([^,']+)", arguments.removesuffix(".")))
    dropped = [flag(name) for name, value in values.items() if value == "None"]
    flags = [
        flag(name) + ("" if value == "True" else f" {value}")
        for name, value in values.items()
        if value != "None"
    ]
    leaving = [f"leaving out {' and '.join(dropped)}"] if dropped else []
    return ", with ".join(leaving + [" ".join(flags)] * bool(flags))


def _plain(value: Any) -> Any:
    """JSON has no NumPy types, complex numbers, NaN or infinity."""
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(args: argparse.Namespace, data: dict[str, Any], text: str) -> None:
    """Print a report, clear of any samples on standard output."""
    stream = sys.stderr if is_stdout(getattr(args, "output", "")) else sys.stdout
    print(json.dumps(_plain(data)) if args.json else text, file=stream, flush=True)


def table(rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join(f"{name:{width}}  {value}" for name, value in rows.items())


def peak(size: float, threshold: float) -> str:
    return f"{size:.4g}, {size / threshold:.4g} times the threshold"


def extent(source: Input, length: int) -> str:
    channels, dtype, samp_rate = source.channels, source.dtype, source.signal.samp_rate
    return (
        f"{length} {'I/Q' if dtype.kind == 'c' else 'real'}"
        + (f" in each of {channels} channels" if channels > 1 else "")
        + (f" at {samp_rate:.9g} S/s" if samp_rate else "")
    )


def with_progress(signal: Signal, stack: ExitStack) -> Iterator[Block]:
    """The signal's blocks, with a progress bar if a terminal is there to show it."""
    from tqdm import tqdm

    bar = stack.enter_context(
        tqdm(total=signal.length, unit="S", unit_scale=True, leave=False, disable=None)
    )
    for block in signal.blocks:
        yield block
        bar.update(len(block.samples))
    bar.close()
