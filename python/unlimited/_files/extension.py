# SPDX-License-Identifier: GPL-3.0-or-later
"""The `unlimited` SigMF extension, as docs/unlimited.sigmf-ext.md defines it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .model import FileError, Metadata

NAMESPACE = "unlimited"
_VERSION = "1.0.0"
BAND = ("max_freq", "min_freq")
SETTINGS = ("threshold", "bits", "noise_rms", "max_amplitude", *BAND)


def stored_settings(metadata: Metadata) -> dict[str, Any]:
    """The settings that still describe a recording: only its band, unless it is folded."""
    fields = metadata.get("global", {})
    for extension in fields.get("core:extensions", []):
        version = str(extension.get("version"))
        if extension.get("name") == NAMESPACE and not version.startswith("1."):
            raise FileError(
                f"the recording's {NAMESPACE} metadata has version {version}, and this release "
                f"reads {_VERSION}: upgrade gr-unlimited"
            )
    settings = {}
    for name in SETTINGS if fields.get(f"{NAMESPACE}:folded") else BAND:
        value = fields.get(f"{NAMESPACE}:{name}")
        if value is None:
            continue
        if not isinstance(value, int if name == "bits" else int | float):
            kind = "a whole number" if name == "bits" else "a number"
            raise FileError(f"{NAMESPACE}:{name} in the metadata must be {kind}, not {value!r}")
        settings[name] = value
    return settings


def with_settings(metadata: Metadata, folded: bool, settings: dict[str, Any]) -> Metadata:
    """A copy of `metadata` in which `settings` replace the extension's fields."""
    old = metadata.get("global", {})
    fields = {key: value for key, value in old.items() if not key.startswith(f"{NAMESPACE}:")}
    fields["core:extensions"] = [
        *(other for other in old.get("core:extensions", []) if other.get("name") != NAMESPACE),
        {"name": NAMESPACE, "version": _VERSION, "optional": True},
    ]
    for name, value in {"folded": folded, **settings}.items():
        if value is not None:
            fields[f"{NAMESPACE}:{name}"] = value
    return {**metadata, "global": fields}


def unlocked_annotations(spans: Iterable[tuple[int, int]], channel: int) -> list[dict[str, Any]]:
    """One annotation for each span, given as its first index and the index past its end."""
    return [
        {
            "core:sample_start": start,
            "core:sample_count": stop - start,
            "core:label": "unlocked",
            "core:generator": "gr_unlimited",
            f"{NAMESPACE}:channel": channel,
        }
        for start, stop in spans
    ]
