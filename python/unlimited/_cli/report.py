# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands print, and the statuses that they exit with."""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from .. import _native
from .._files.model import Block, Signal
from .._files.reading import Input
from .._files.staging import is_stdout
from .._unfold.advice import Findings, worded
from .options import as_flags, flag

DONE, FAILED, USAGE, NO_RESULT = 0, 1, 2, 3
_STDERR = 2

# What the advice names, besides flags.
_NAMES = {
    "calibrate": "gr_unlimited calibrate --save FILE",
    "calibration": "--calibration FILE",
    "plan": "gr_unlimited plan",
    "complex": "complex, with --iq or a --format such as cf32 or cs16",
    "real": "real, with a --format such as f32 or s16",
}


def _print_error(text: str) -> None:
    """That nobody reads standard error is no reason to fail."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR)


def mend_standard_error() -> None:
    """Where it is closed, or the next file to be opened would take its number."""
    if sys.stderr is None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR)
        sys.stderr = os.fdopen(_STDERR, "w")


def say(message: str) -> None:
    erase_progress = "\r\033[K" if sys.stderr.isatty() else ""
    _print_error(" ".join([f"{erase_progress}gr_unlimited:", *message.splitlines()]))


def with_flags(text: str) -> str:
    """Reword the library's errors, which name Python arguments, for the command line."""
    text = re.sub(r"""\b(method|start|bits|order)=["']?(\w+)["']?""", r"--\1 \2", text)
    text = re.sub(
        r"^(threshold|bits|order|method|start|centre|calibration|workers) must", r"--\g<0>", text
    )
    return re.sub(
        r"\b(samp_rate|m(?:ax|in)_freq|max_amplitude|(?:noise|step)_rms)\b(?!/)(=?)",
        lambda match: flag(match[1]) + " " * len(match[2]),
        text,
    )


def _pasteable(settings: list[tuple[str, Any]]) -> str:
    dropped = " and ".join(flag(name) for name, value in settings if value is None)
    flags = as_flags({name: value for name, value in settings if value is not None})
    return ", with ".join(filter(None, [dropped and f"leaving out {dropped}", flags]))


def advice(findings: Findings) -> str:
    """In the command line's words."""
    return worded(findings, _native.Spelling(lambda name: _NAMES.get(name, flag(name)), _pasteable))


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
    text = json.dumps(_plain(data)) if args.json else text
    if is_stdout(getattr(args, "output", "")):
        _print_error(text)
    else:
        print(text, flush=True)


def table(rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join(f"{name:{width}}  {value}" for name, value in rows.items())


def columns(rows: list[dict[str, str]]) -> str:
    """A table with the keys for its heads, and without the columns that are empty."""
    heads = [head for head in rows[0] if any(row[head] for row in rows)]
    lines = [heads, *([row[head] or "-" for head in heads] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def share(locked: float) -> str:
    """Rounded down, so that 100% means every sample."""
    return f"{math.floor(locked * 1e4) / 1e4:.2%}"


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
