# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or a .sigmf archive of one.

The sigmf package is not in Debian, so the format is handled here and tested against that package.
"""

from __future__ import annotations

import hashlib
import json
import re
import tarfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np

from .extension import NAMESPACE
from .model import BLOCK_VALUES, Block, FileError, Metadata, Request, Shape, Signal
from .raw import Packing, read_blocks, size_of

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_SPEC_VERSION = "1.2.0"
# These describe the bytes of one dataset, and are wrong for any other.
_DATASET_KEYS = {"core:dataset", "core:metadata_only", "core:sha512", "core:trailing_bytes"}


class _Segment(NamedTuple):
    header_bytes: int
    length: int
    after_gap: bool


def pair(path: Path) -> tuple[Path, Path]:
    """The metadata and data files of the recording that `path` names, in the case they have."""
    given = path.suffix.lower()
    base = path.stem if given in (META, DATA) else path.name

    def member(suffix: str) -> Path:
        if given == suffix:
            return path
        upper, lower = (path.with_name(base + form) for form in (suffix.upper(), suffix))
        return upper if upper.exists() and not lower.exists() else lower

    return member(META), member(DATA)


def _parse(text: bytes) -> Metadata:
    try:
        metadata = json.loads(text)
    except UnicodeDecodeError as error:
        raise FileError(
            f"the SigMF metadata must be UTF-8, and byte {error.start} is not"
        ) from None
    except ValueError as error:
        raise FileError(f"the SigMF metadata is truncated or not JSON ({error})") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise FileError('the SigMF metadata has no "global" object')
    for owner, key in [
        (metadata, "captures"),
        (metadata, "annotations"),
        (metadata["global"], "core:extensions"),
    ]:
        items = owner.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise FileError(f'"{key}" in the SigMF metadata must be a list of objects')
    for key in ("captures", "annotations"):
        metadata[key] = sorted(metadata.get(key, []), key=lambda s: _whole(s, "core:sample_start"))
    for extension in metadata["global"].get("core:extensions", []):
        if extension.get("optional") is False and extension.get("name") != NAMESPACE:
            warnings.warn(
                f"the recording requires the SigMF extension {extension.get('name')!r}, "
                "whose fields are copied but not understood",
                stacklevel=2,
            )
    return metadata


def _whole(fields: dict[str, Any], key: str, least: int = 0) -> int:
    value = fields.get(key, least)
    if not isinstance(value, int | float) or value % 1 or value < least:
        raise FileError(f"{key} must be a whole number from {least} up, not {value!r}")
    return int(value)


def _packing(fields: dict[str, Any]) -> Packing:
    datatype = fields.get("core:datatype")
    match = re.fullmatch(
        r"([rc])(?:(f32|f64|[iu]16|[iu]32)_([lb])e|([iu]8)(?:_[lb]e)?)", str(datatype)
    )
    if not match:
        raise FileError(f"core:datatype must be a SigMF type such as cf32_le, not {datatype!r}")
    rail = match[2] or match[4]
    channels = _whole(fields, "core:num_channels", least=1)
    order = ">" if match[3] == "b" else "<"
    return Packing(rail[0], int(rail[1:]) // 8, match[1] == "c", channels, order)


def first_index(metadata: Metadata) -> int:
    """The index of the dataset's first sample: core:offset, if the captures count from there."""
    offset = _whole(metadata.get("global", {}), "core:offset")
    starts = [_whole(capture, "core:sample_start") for capture in metadata.get("captures", [])]
    return offset if min(starts, default=offset) >= offset else 0


def _follows_on(before: dict[str, Any], after: dict[str, Any]) -> bool:
    """Whether the sample counter proves that a new capture lost nothing and retuned nothing."""
    if not all("core:global_index" in capture for capture in (before, after)):
        return False
    lost = [
        _whole(c, "core:global_index") - _whole(c, "core:sample_start") for c in (before, after)
    ]
    return lost[0] == lost[1] and before.get("core:frequency") == after.get("core:frequency")


def _segments(metadata: Metadata, packing: Packing, size: int) -> list[_Segment]:
    captures = metadata["captures"] or [{}]
    headers = [_whole(capture, "core:header_bytes") for capture in captures]
    size -= sum(headers) + _whole(metadata["global"], "core:trailing_bytes")
    length = packing.count(max(size, 0))
    first = first_index(metadata)
    edges = [0, *(_whole(capture, "core:sample_start") - first for capture in captures[1:]), length]
    if edges[-2] > length:
        raise FileError(
            f"is truncated: it has {length} samples, but a capture starts at {edges[-2]}"
        )
    return [
        _Segment(
            header, edges[k + 1] - edges[k], k > 0 and not _follows_on(*captures[k - 1 : k + 1])
        )
        for k, header in enumerate(headers)
    ]


def _verify(data: IO[bytes], expected: str) -> None:
    digest = hashlib.sha512()
    data.seek(0)
    while chunk := data.read(8 * BLOCK_VALUES):
        digest.update(chunk)
    if digest.hexdigest() != expected.lower():
        raise FileError("is truncated or altered: its samples do not match core:sha512")
    data.seek(0)


def _signal(metadata: Metadata, data: IO[bytes], request: Request) -> Signal:
    fields = metadata["global"]
    packing = _packing(fields)
    size = size_of(data)
    if size is None:
        raise FileError("the SigMF dataset must be a file, not a pipe")
    segments = _segments(metadata, packing, size)
    samp_rate = fields.get("core:sample_rate")
    if samp_rate is not None and not (
        isinstance(samp_rate, int | float) and 0 < samp_rate < np.inf
    ):
        raise FileError(f"core:sample_rate must be a positive number, not {samp_rate!r}")
    if "core:sha512" in fields:
        _verify(data, str(fields["core:sha512"]))

    def blocks() -> Iterator[Block]:
        gap = False
        for segment in segments:
            data.seek(data.tell() + segment.header_bytes)
            gap |= segment.after_gap
            for block in read_blocks(data, packing, request, segment.length):
                yield Block(block.samples, gap)
                gap = False

    length = sum(segment.length for segment in segments)
    return Signal(blocks(), length, samp_rate, integers=packing.kind != "f", metadata=metadata)


def _dataset_name(metadata: Metadata) -> str | None:
    name = metadata["global"].get("core:dataset")
    if name is None and metadata["global"].get("core:metadata_only"):
        raise FileError("holds metadata only (core:metadata_only), with no samples")
    if name is not None and (not isinstance(name, str) or not name or "/" in name):
        raise FileError(f"core:dataset must name a file in the same folder, not {name!r}")
    return name


def read_pair(path: Path, request: Request, stack: ExitStack) -> tuple[Signal, Path]:
    """Return the signal, and the dataset file that it comes from."""
    meta_path, data_path = pair(path)
    metadata = _parse(meta_path.read_bytes())
    if name := _dataset_name(metadata):
        data_path = meta_path.with_name(name)
    return _signal(metadata, stack.enter_context(data_path.open("rb")), request), data_path


def read_archive(file: IO[bytes], request: Request, stack: ExitStack) -> Signal:
    try:
        archive = stack.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
        members = {PurePosixPath(member.name): member for member in archive if member.isfile()}
    except (tarfile.TarError, EOFError):
        raise FileError("is truncated or not a SigMF archive (a tar file)") from None
    # macOS adds a "._" file of attributes beside each real one.
    found = [path for path in members if path.suffix == META and not path.name.startswith("._")]
    if len(found) != 1:
        names = ", ".join(path.stem for path in found)
        raise FileError(
            f"holds several recordings ({names}): extract it with tar and name one"
            if found
            else "is truncated or holds no .sigmf-meta file"
        )

    def member(path: PurePosixPath) -> IO[bytes]:
        opened = archive.extractfile(members[path]) if path in members else None
        if opened is None:
            raise FileError(f"is truncated or lacks {path}")
        return opened

    metadata = _parse(member(found[0]).read())
    name = _dataset_name(metadata) or found[0].stem + DATA
    return _signal(metadata, member(found[0].with_name(name)), request)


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
            metadata.get("annotations", []), key=lambda note: _whole(note, "core:sample_start")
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
