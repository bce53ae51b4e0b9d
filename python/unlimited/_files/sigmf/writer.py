# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a recording, as a pair of files or as an archive."""

from __future__ import annotations

import hashlib
import json
import tarfile
import time
from typing import IO

import numpy as np

from ..model import Metadata, Shape
from .metadata import DATA, META, first_index, whole

_SPEC_VERSION = "1.2.0"
# These describe or identify one recording, and are wrong for any other.
_DATASET_KEYS = {
    "core:collection",
    "core:data_doi",
    "core:dataset",
    "core:meta_doi",
    "core:metadata_only",
    "core:sha512",
    "core:trailing_bytes",
}


class PairWriter:
    def __init__(self, meta: IO[bytes], data: IO[bytes], shape: Shape) -> None:
        self._meta, self._data, self._shape = meta, data, shape
        self._digest = hashlib.sha512()

    def write(self, samples: np.ndarray) -> None:
        chunk = samples.astype(self._shape.dtype.newbyteorder("<"), copy=False).tobytes()
        self._digest.update(chunk)
        self._data.write(chunk)

    def finish(self, metadata: Metadata) -> None:
        self._meta.write(self._describe(metadata))

    def _describe(self, metadata: Metadata) -> bytes:
        """The input's metadata, with the fields that describe the new dataset."""
        dtype, old = self._shape.dtype, metadata.get("global", {})
        fields = {key: value for key, value in old.items() if key not in _DATASET_KEYS}
        fields["core:datatype"] = f"{'c' if dtype.kind == 'c' else 'r'}f{np.finfo(dtype).bits}_le"
        fields["core:num_channels"] = self._shape.channels
        fields["core:sha512"] = self._digest.hexdigest()
        fields.setdefault("core:version", _SPEC_VERSION)
        if self._shape.samp_rate is not None:
            fields["core:sample_rate"] = self._shape.samp_rate
        captures = [
            {key: value for key, value in capture.items() if key != "core:header_bytes"}
            for capture in metadata.get("captures")
            or [{"core:sample_start": first_index(metadata)}]
        ]
        annotations = sorted(
            metadata.get("annotations", []), key=lambda note: whole(note, "core:sample_start")
        )
        document = {**metadata, "global": fields, "captures": captures, "annotations": annotations}
        return json.dumps(document, indent=2).encode() + b"\n"


class ArchiveWriter(PairWriter):
    """A tar file written in one pass: the dataset's header is filled in once its size is known."""

    def __init__(self, file: IO[bytes], name: str, shape: Shape) -> None:
        super().__init__(file, file, shape)
        self._name = f"{name}/{name}"
        self._start = file.write(self._header(DATA, 0))

    def _header(self, suffix: str, size: int) -> bytes:
        member = tarfile.TarInfo(self._name + suffix)
        member.size, member.mtime = size, int(time.time())
        member.pax_headers = {"size": f"{size:020d}"}  # of one length at any size
        return member.tobuf(tarfile.PAX_FORMAT)

    def finish(self, metadata: Metadata) -> None:
        file, text = self._data, self._describe(metadata)
        size = file.tell() - self._start
        file.write(bytes(-size % tarfile.BLOCKSIZE) + self._header(META, len(text)) + text)
        file.write(bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        file.seek(0)
        file.write(self._header(DATA, size))
