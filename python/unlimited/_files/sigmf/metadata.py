# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's file names, and its metadata's form."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path
from typing import IO, Any

from ..extension import NAMESPACE
from ..limits import MOST_JSON_DEPTH, MOST_METADATA_BYTES
from ..model import FileError, Metadata, check_channels, warn
from ..raw import Packing

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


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


def _too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(MOST_JSON_DEPTH):
        level = [
            item
            for owner in level
            for item in (owner.values() if isinstance(owner, dict) else owner)
            if isinstance(item, dict | list)
        ]
    return bool(level)


def parse(file: IO[bytes]) -> Metadata:
    text = file.read(MOST_METADATA_BYTES + 1)
    if len(text) > MOST_METADATA_BYTES:
        raise FileError(f"the SigMF metadata is over the limit of {MOST_METADATA_BYTES >> 20} MiB")
    too_deep = FileError(f"the SigMF metadata nests deeper than the limit of {MOST_JSON_DEPTH}")
    try:
        metadata = json.loads(text)
    except RecursionError:
        raise too_deep from None
    except UnicodeDecodeError as error:
        raise FileError(
            f"the SigMF metadata must be UTF-8, and byte {error.start} is not"
        ) from None
    except ValueError as error:
        raise FileError(f"the SigMF metadata is truncated or not JSON ({error})") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise FileError('the SigMF metadata has no "global" object')
    if _too_deep(metadata):
        raise too_deep
    for owner, key in [
        (metadata, "captures"),
        (metadata, "annotations"),
        (metadata["global"], "core:extensions"),
    ]:
        items = owner.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise FileError(f'"{key}" in the SigMF metadata must be a list of objects')
    for key in ("captures", "annotations"):
        metadata[key] = sorted(metadata.get(key, []), key=lambda s: whole(s, "core:sample_start"))
    for extension in metadata["global"].get("core:extensions", []):
        if extension.get("optional") is False and extension.get("name") != NAMESPACE:
            warn(
                f"the recording requires the SigMF extension {extension.get('name')!r}, "
                "whose fields are copied but not understood"
            )
    return metadata


def whole(fields: dict[str, Any], key: str, least: int = 0) -> int:
    value = fields.get(key, least)
    if not isinstance(value, int | float) or value % 1 or not least <= value < 1 << 64:
        raise FileError(f"{key} must be a whole number from {least} up, not {value!r:.60}")
    return int(value)


def packing_of(fields: dict[str, Any]) -> Packing:
    datatype = fields.get("core:datatype")
    match = re.fullmatch(
        r"([rc])(?:(f32|f64|[iu]16|[iu]32)_([lb])e|([iu]8)(?:_[lb]e)?)", str(datatype)
    )
    if not match:
        raise FileError(f"core:datatype must be a SigMF type such as cf32_le, not {datatype!r:.60}")
    rail = match[2] or match[4]
    channels = whole(fields, "core:num_channels", least=1)
    check_channels(channels)
    order = ">" if match[3] == "b" else "<"
    return Packing(rail[0], int(rail[1:]) // 8, match[1] == "c", channels, order)


def first_index(metadata: Metadata) -> int:
    """The index of the dataset's first sample: core:offset, if the captures count from there."""
    offset = whole(metadata.get("global", {}), "core:offset")
    starts = [whole(capture, "core:sample_start") for capture in metadata.get("captures", [])]
    return offset if min(starts, default=offset) >= offset else 0


def samp_rate_of(fields: dict[str, Any]) -> float | None:
    rate = fields.get("core:sample_rate")
    if rate is not None and not (isinstance(rate, int | float) and 0 < rate <= sys.float_info.max):
        raise FileError(f"core:sample_rate must be a positive number, not {rate!r:.60}")
    return rate


def dataset_name(metadata: Metadata) -> str | None:
    name = metadata["global"].get("core:dataset")
    if name is None and metadata["global"].get("core:metadata_only"):
        raise FileError("holds metadata only (core:metadata_only), with no samples")
    if name is not None and (
        not isinstance(name, str)
        or not name
        or re.search(r"[/\0\ud800-\udfff]", name)
        or name == "."
    ):
        raise FileError(f"core:dataset must name a file in the same folder, not {name!r}")
    return name
