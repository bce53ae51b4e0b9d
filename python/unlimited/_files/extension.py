# SPDX-License-Identifier: GPL-3.0-or-later
"""The `unlimited` SigMF extension, as docs/unlimited.sigmf-ext.md defines it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .model import FileError, Metadata

NAMESPACE = "unlimited"
GAP = f"{NAMESPACE}:gap"
_VERSION = "1.1.0"
_VERSION_WITHOUT_GAPS = "1.0.0"
_UNLOCKED = "unlocked"
_AMPLITUDES = ("threshold", "noise_rms", "max_amplitude")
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
        if not isinstance(value, int if name == "bits" else int | float) or abs(value) > 1e300:
            kind = "a whole number" if name == "bits" else "a number"
            raise FileError(f"{NAMESPACE}:{name} in the metadata must be {kind}, not {value!r:.60}")
        settings[name] = value
    return settings


def with_settings(metadata: Metadata, folded: bool, settings: dict[str, Any]) -> Metadata:
    """A copy of `metadata` in which `settings` replace the extension's fields."""
    old = metadata.get("global", {})
    fields = {key: value for key, value in old.items() if not key.startswith(f"{NAMESPACE}:")}
    has_gaps = any(GAP in capture for capture in metadata.get("captures", []))
    version = _VERSION if has_gaps else _VERSION_WITHOUT_GAPS
    fields["core:extensions"] = [
        *(other for other in old.get("core:extensions", []) if other.get("name") != NAMESPACE),
        {"name": NAMESPACE, "version": version, "optional": True},
    ]
    for name, value in {"folded": folded, **settings}.items():
        if value is not None:
            fields[f"{NAMESPACE}:{name}"] = value
    return {**metadata, "global": fields}


def scale_amplitudes(metadata: Metadata, factor: float) -> None:
    """Restate the stored settings for samples that are read `factor` times larger."""
    for name, value in stored_settings(metadata).items():
        if name in _AMPLITUDES:
            metadata["global"][f"{NAMESPACE}:{name}"] = value * factor


def note_gap(metadata: Metadata, sample: int) -> None:
    """Start a capture where an input of another format has a gap."""
    captures = metadata.setdefault("captures", [{"core:sample_start": 0}])
    captures.append({"core:sample_start": sample, GAP: True})


def drop_unlocked_annotations(metadata: Metadata) -> None:
    """They describe the run that wrote a recording, and no run that reads it."""
    metadata["annotations"] = [
        note
        for note in metadata["annotations"]
        if note.get("core:label") != _UNLOCKED or f"{NAMESPACE}:channel" not in note
    ]


def unlocked_annotations(spans: Iterable[tuple[int, int]], channel: int) -> list[dict[str, Any]]:
    """One annotation for each span, given as its first index and the index past its end."""
    return [
        {
            "core:sample_start": start,
            "core:sample_count": stop - start,
            "core:label": _UNLOCKED,
            "core:generator": "gr_unlimited",
            f"{NAMESPACE}:channel": channel,
        }
        for start, stop in spans
    ]
