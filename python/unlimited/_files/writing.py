# SPDX-License-Identifier: GPL-3.0-or-later
"""Create an output of any format."""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from . import npy, raw, sigmf, text
from .formats import WRITTEN, format_of
from .model import FileError, Metadata, Shape, Writer
from .reading import Input
from .staging import Staging, blame, is_stdout, output_name


class Output:
    """A sample file that comes into being at `commit`, and leaves no trace without it."""

    def __init__(
        self,
        name: str,
        kind: str | None,
        source: Input,
        full_scale: float | None,
        stack: ExitStack,
    ) -> None:
        self._name = output_name(name)
        self._staging = stack.enter_context(closing(Staging(source.files)))
        self.names = self._staging.names
        signal = source.signal
        self._shape = Shape(source.dtype, source.channels, signal.samp_rate, signal.start_time)
        with blame(self._name):
            if not Path(name).name or name.endswith("/"):
                raise FileError("names a folder, not a file")
            kind = kind or format_of(name, WRITTEN, "--out-format")
            if full_scale and (kind not in raw.FORMATS or raw.Packing.named(kind).kind == "f"):
                raise FileError(f"--full-scale is for integer formats, and {kind} is not one")
            if kind == "wav":
                from . import wav

                file = self._staging.open(name)
                self._writer: Writer = wav.WavWriter(file, self._shape, signal.length, stack)
            else:
                self._writer = self._open(name, kind, full_scale or 1.0)

    def _open(self, name: str, kind: str, full_scale: float) -> Writer:
        create, shape, path = self._staging.open, self._shape, Path(name)
        if kind in raw.FORMATS:
            return raw.RawWriter(create(name, seekable=False), kind, shape, full_scale)
        if kind in ("csv", "txt"):
            return text.TextWriter(create(name, seekable=False), shape, as_csv=kind == "csv")
        if kind == "npy":
            return npy.NpyWriter(create(name), shape)
        if is_stdout(name):
            return sigmf.ArchiveWriter(create(name), "recording", shape)
        if path.suffix.lower() == sigmf.ARCHIVE:
            return sigmf.ArchiveWriter(create(name), path.stem, shape)
        data, meta = (create(str(member)) for member in reversed(sigmf.pair(path)))
        return sigmf.PairWriter(meta, data, shape)

    def write(self, samples: np.ndarray) -> None:
        with blame(self._name):
            self._writer.write(samples.astype(self._shape.dtype, copy=False))

    def commit(self, metadata: Metadata) -> None:
        with blame(self._name):
            self._writer.finish(metadata)
        self._staging.commit()
