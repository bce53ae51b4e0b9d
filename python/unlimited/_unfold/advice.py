# SPDX-License-Identifier: GPL-3.0-or-later
"""Advice as data. The kernel words it, since the blocks must do so too."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from .. import _native


@dataclass(frozen=True)
class Finding:
    """One statement of the advice."""

    cause: str
    evidence: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    """To try, along with those of the other findings."""
    certain: bool = False
    """It was seen, or its remedy was tried and won clearly. Otherwise it is a possibility."""


Findings = tuple[Finding, ...]


def from_kernel(findings: Iterable[Any]) -> Findings:
    return tuple(Finding(f.cause, dict(f.evidence), dict(f.settings), f.certain) for f in findings)


def worded(findings: Findings, spelling: Any = None) -> str:
    """The text, with settings as Python arguments unless there is a `_native.Spelling`."""
    plain = [
        _native.Finding(f.cause, list(f.evidence.items()), list(f.settings.items()), f.certain)
        for f in findings
    ]
    return str(_native.worded(plain, spelling)) if plain else ""


def about_channels(troubled: int, channels: int, worst: str) -> Finding:
    evidence = {"troubled": troubled, "channels": channels, "worst": worst}
    return Finding("channels", evidence, certain=True)
