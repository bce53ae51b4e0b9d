# SPDX-License-Identifier: GPL-3.0-or-later
"""Advice as data. The kernel words it, since the blocks must do so too."""

from __future__ import annotations

from collections.abc import Callable, Iterable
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


@dataclass
class Trouble:
    """What is wrong in a record's channels, which are counted from 0."""

    troubled: int = 0
    """How many did not lock whole."""
    worst: tuple[int, Findings] | None = None
    """The one that lost the most."""
    falsely_locked: tuple[int, Findings] | None = None
    """The first of those that locked without a fold, and should not have."""

    def findings(self, channels: int, name: Callable[[int], str]) -> Findings:
        said: list[Finding] = []
        if self.worst:
            about = {"troubled": self.troubled, "channels": channels, "worst": name(self.worst[0])}
            said += [Finding("channels", about, certain=True)] * (channels > 1)
            said += self.worst[1]
        if self.falsely_locked:
            about = {"which": name(self.falsely_locked[0])}
            said += [Finding("channel", about, certain=True)] * (channels > 1)
            said += self.falsely_locked[1]
        return tuple(said)
