# SPDX-License-Identifier: GPL-3.0-or-later
"""The --marks file: 1 for each sample that is locked, and 0 for the others."""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from .._files.model import FileError, Shape
from .._files.npy import NpyWriter
from .._files.reading import Input
from .._files.staging import Staging, blame


class Marks:
    def __init__(self, name: str, source: Input, taken: list[str], stack: ExitStack) -> None:
        self._name, self._kind = name, Path(name).suffix[1:].lower()
        self._staging = stack.enter_context(closing(Staging(source.files, taken)))
        self.names = self._staging.names
        with blame(name):
            if self._kind not in ("npy", "csv", "txt", "u8"):
                raise FileError("the marks' name must end in .npy, .csv, .txt or .u8")
            self._file = self._staging.open(name)
            shape = Shape(np.dtype(bool), source.channels, None)
            self._array = NpyWriter(self._file, shape) if self._kind == "npy" else None

    def write(self, locked: np.ndarray) -> None:
        """One row a sample, one column a channel."""
        with blame(self._name):
            if self._array:
                self._array.write(locked)
            elif self._kind == "u8":
                self._file.write(locked.tobytes())
            else:
                text = np.full((*locked.shape, 2), ord("," if self._kind == "csv" else " "), "u1")
                text[:, :, 0], text[:, -1, 1] = ord("0") + locked, ord("\n")
                self._file.write(text.tobytes())

    def commit(self) -> None:
        if self._array:
            with blame(self._name):
                self._array.finish({})
        self._staging.commit()
