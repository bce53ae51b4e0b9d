# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps blocks that were read ahead on disk."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np

from .._files.model import Block
from .._files.staging import blame


class Spool(ExitStack):
    """Yields the blocks that it was given. It has no file before the first."""

    def __init__(self) -> None:
        super().__init__()
        self._file: IO[bytes] | None = None
        self._gaps: list[bool] = []

    def extend(self, blocks: Iterable[Block]) -> None:
        with blame(f"a temporary file in {tempfile.gettempdir()}"):
            for samples, after_gap in blocks:
                self._file = self._file or self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                np.save(self._file, samples)
                self._gaps.append(after_gap)

    def __iter__(self) -> Iterator[Block]:
        if self._file:
            self._file.seek(0)
            for after_gap in self._gaps:
                yield Block(np.load(self._file), after_gap)
