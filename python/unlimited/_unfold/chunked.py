# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolds a record of any length piece by piece."""

from __future__ import annotations

import threading
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _native
from .._checks import as_record
from .advice import Findings, from_kernel, worded
from .design import centred, design_for, resolved
from .result import Buffers, RecoveryWarning, Unfolded


class ChunkedUnfolder:
    """Unfolds one channel piece by piece, in constant memory, as the block does.

    The pieces that come out, joined, line up with the input, however that was cut.

    Args:
        dtype: The type of the samples. Integers come out as doubles.
        delay: How many samples it holds back, to fill in those before a lock and to take back late
            decisions. "auto" is the fewest with which the first sample is already right.
        settings: Those of `unfold`, without `axis` and `workers`. It needs a `threshold` or a
            `calibration`, and `unfold(first_samples).settings` will do.

    Attributes:
        delay: As a number.
        slips: How often lock was lost so far.
    """

    def __init__(
        self,
        dtype: DTypeLike,
        threshold: float | None = None,
        samp_rate: float | None = None,
        max_freq: float | None = None,
        max_amplitude: float | None = None,
        *,
        delay: int | str = "auto",
        **settings: Any,
    ) -> None:
        self._dtype = as_record(np.empty(0, dtype), "dtype").dtype
        iq = self._dtype.kind == "c"
        settings.update(threshold=threshold, samp_rate=samp_rate, max_freq=max_freq)
        self._settings = resolved({**settings, "max_amplitude": max_amplitude}, iq)
        self._design = design_for({**self._settings, "delay": delay}, iq)
        self._stream = getattr(_native, f"stream_{self._dtype.name}")(self._design.prepared)
        self._evidence = _native.Evidence()
        # The input whose output is still to come, with None for a restart.
        self._held: deque[np.ndarray | None] = deque()
        self._lock = threading.RLock()
        self.delay = self._lead = self._design.delay
        self.slips, self._folds = 0, False
        if self._design.caution:
            warnings.warn(worded(self._design.caution), RecoveryWarning, stacklevel=2)

    def process(self, y: ArrayLike) -> Unfolded:
        """Take the next samples, and return those that have become final."""
        chunk = as_record(y, "y")
        if chunk.size and chunk.dtype.kind != self._dtype.kind:
            kind = "complex" if self._dtype.kind == "c" else "real"
            raise ValueError(f"y must be {kind}, as the unfolder's dtype is, not {chunk.dtype}")
        # This copies, so the caller may use its array again.
        chunk = centred(chunk.astype(self._dtype), self._settings)
        with self._running() as stream:
            if chunk.size:
                self._held.append(chunk)
            buffers = Buffers.empty(chunk.shape, self._dtype)
            return self._aligned(buffers, *stream.process(chunk, *buffers))

    def restart(self) -> None:
        """Declare that the next sample does not continue those before it."""
        with self._running() as stream:
            stream.restart()
            self._held.append(None)

    def finish(self) -> Unfolded:
        """End the record, and return the rest of it, with the advice for all of it.

        Warns:
            RecoveryWarning: The record did not lock whole.
        """
        rest = self._flush()
        findings = self._findings()
        if advice := worded(findings):
            warnings.warn(advice, RecoveryWarning, stacklevel=2)
        return replace(rest, advice=advice, findings=findings)

    def advice(self) -> str:
        """Why the output so far did not lock whole and what to change, or nothing."""
        return worded(self._findings())

    def _findings(self) -> Findings:
        with self._lock:
            return from_kernel(self._evidence.diagnose(self._design.prepared))

    def _flush(self) -> Unfolded:
        with self._running() as stream:
            self._stream = None
            buffers = Buffers.empty((self.delay,), self._dtype)
            return self._aligned(buffers, *stream.flush(*buffers))

    @contextmanager
    def _running(self) -> Iterator[Any]:
        with self._lock:
            if self._stream is None:
                raise ValueError("the record is finished: make a new ChunkedUnfolder for the next")
            try:
                yield self._stream
            except KeyboardInterrupt:
                self._stream = None  # it has taken an unknown part of the samples
                raise

    def _aligned(self, buffers: Buffers, slips: int, margin: float) -> Unfolded:
        skip = min(self._lead, len(buffers.marks))
        self._lead -= skip
        self.slips = slips
        buffers = buffers.part(slice(skip, None))
        marks, self._folds = buffers.marks, self._folds or bool(buffers.counts.any())
        while self._held and len(marks):
            if (chunk := self._held.popleft()) is None:
                self._evidence.restart()
                continue
            count = min(len(chunk), len(marks))
            self._evidence.add(chunk[:count], marks[:count], self._folds)
            marks = marks[count:]
            if count < len(chunk):
                self._held.appendleft(chunk[count:])
        method = self._design.method, self._design.order
        return buffers.result(True, *method, slips, margin, "", dict(self._design.shown))
