# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the beginning of each recovered channel: as a tone, and against --reference."""

from __future__ import annotations

import argparse
import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from .._files.axis import same_rate
from .._files.model import Request
from .._files.reading import Input, open_input
from .._files.staging import PIPE
from .._measure import Match, match, tone_in
from . import file_options
from .options import UsageError
from .recovery import Piece

# Samples that are kept of a channel, and of all together.
_FOR_A_TONE, _FOR_A_REFERENCE, _IN_ALL = 1 << 15, 1 << 20, 1 << 21


def _open_reference(args: argparse.Namespace, source: Input, stack: ExitStack) -> Input:
    name = args.reference
    if os.path.exists(name):  # noqa: PTH110  (any name's length will do)
        reference = open_input(name, None, Request(iq=source.dtype.kind == "c"), stack)
        source.files += reference.files
    elif args.input == PIPE:
        raise UsageError(f"--reference {name} is no file, and a pipe cannot be read twice")
    else:
        request = replace(file_options.request(args), columns=name)
        reference = open_input(args.input, args.format, request, stack)
    if (reference.channels, reference.dtype.kind) != (source.channels, source.dtype.kind):
        raise UsageError(
            f"--reference must hold as many channels as the input, {source.channels}, and be I/Q "
            f"only if that is. It has {reference.channels}"
        )
    ours, theirs = source.signal.samp_rate, reference.signal.samp_rate
    if os.path.exists(name) and ours and theirs and not same_rate(ours, theirs):  # noqa: PTH110
        raise UsageError(f"--reference has a sample rate of {theirs:.9g}, not {ours:.9g}")
    return reference


class Quality:
    def __init__(self, args: argparse.Namespace, source: Input, stack: ExitStack) -> None:
        most = _FOR_A_REFERENCE if args.reference else _FOR_A_TONE
        self._room = min(most, _IN_ALL // source.channels)
        self._rate = source.signal.samp_rate or 1
        self._reference = None
        if args.reference:
            self._reference = _open_reference(args, source, stack).beginning(self._room)
        self._kept: list[list[np.ndarray]] = []
        self.matches: dict[int, Match] = {}

    def add(self, pieces: list[Piece]) -> None:
        if count := min(self._room, len(pieces[0].samples)):
            self._room -= count
            fields = list(zip(*pieces, strict=True))[1:]
            self._kept.append([np.array([row[:count] for row in rows]) for rows in fields])

    def figures(self, channel: int, threshold: float | None) -> dict[str, Any]:
        samples, locked, repaired = (
            np.concatenate([rows[channel] for rows in field])
            for field in zip(*self._kept, strict=True)
        )
        found: dict[str, Any] = {"tone": None, "reference": None}
        if tone := tone_in(samples[:_FOR_A_TONE], (locked | repaired)[:_FOR_A_TONE]):
            found["tone"] = {
                "frequency": tone.frequency * self._rate,
                "sinad": tone.sinad,
                "effective_bits": tone.effective_bits,
            }
        if self._reference is None or not (threshold and locked.any()):
            return found
        fit = match(samples, locked | repaired, self._reference[:, channel], 2 * threshold)
        if not fit:
            warnings.warn("the output does not resemble --reference at any delay", stacklevel=1)
            return found
        self.matches[channel] = fit
        compared = np.isfinite(fit.error)
        found["reference"] = {
            **{name: getattr(fit, name) for name in ("gain", "offset", "delay")},
            "samples": int(compared.sum()),
            "wrong": int(fit.wrong.sum()),
            "wrong_locked": int((fit.wrong & locked).sum()),
            "error_rms": float(np.std(fit.error[compared & ~fit.wrong])),
        }
        return found
