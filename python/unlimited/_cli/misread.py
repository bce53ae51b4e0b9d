# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries whether a raw file's bytes are likelier in another type or byte order."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from .._files import raw
from .._files.model import RawPiece
from .._unfold.advice import Finding, Findings
from .._unfold.design import design_for, resolved
from .._unfold.rows import unfold_rows

# Floats beyond these sizes are what other bytes look like, and no converter's samples.
_LEAST, _MOST = 1e-12, 1e12
# A reading must lock on this share, and save so many nats a byte over the one given, and over any
# in which nothing is folded.
_LEAST_LOCKED, _CLEAR_LEAD = 0.75, 0.05


class _Score(NamedTuple):
    """The nats that a byte takes, with the samples unfolded and as they are."""

    unfolded: float = math.inf
    as_it_is: float = math.inf
    locked: float = 0


def _values(data: bytes, name: str) -> tuple[np.ndarray, float]:
    """The samples about the middle of their range, and half of that."""
    packing = raw.Packing.named(name)
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, packing.dtype).astype(float)
        threshold = np.ptp(values) / 2
        values -= values.min() + threshold
    return values.view(complex) if packing.is_complex else values, threshold


def _score(data: bytes, name: str) -> _Score:
    y, threshold = _values(data, name)
    if not _LEAST < threshold < _MOST:
        return _Score()
    # The model gives a density, and a value's chance is that times the room that it has to itself.
    stored = np.frombuffer(data, raw.Packing.named(name).dtype)
    rails = stored.reshape(len(y), -1).T
    if any(np.ptp(rail.astype(float)) == 0 for rail in rails):
        return _Score()
    level = np.diff(np.unique(y.view(float))).min()
    widths = np.maximum(np.spacing(np.abs(stored)), level) if stored.dtype.kind == "f" else level
    codes = np.mean(np.log(widths)) * stored.size
    iq = np.iscomplexobj(y)
    design = design_for(resolved({"threshold": threshold}, iq), iq)
    lost, unfolded, as_it_is = _native.likelihood(design.prepared, y)
    return _Score((unfolded - codes) / len(data), (as_it_is - codes) / len(data), 1 - lost)


def _is_offset(data: bytes, name: str) -> bool:
    """Signed and unsigned codes fold alike, and differ by half a step in their mean."""
    y, threshold = _values(data, name)
    iq = np.iscomplexobj(y)
    buffers, _ = unfold_rows([design_for(resolved({"threshold": threshold}, iq), iq)], y[None])
    return abs(math.remainder(buffers.samples.real.mean(), 2 * threshold)) > threshold / 2


def _signed(name: str) -> str:
    return name.replace("u", "s")


def other_format(piece: RawPiece) -> Findings:
    """The format that fits, if its values are clearly of another type than they were read in."""
    given = _signed(piece.format).removeprefix("c")
    scores = {name: _score(piece.data, name) for name in raw.FORMATS if name == _signed(name)}
    name = min(scores, key=lambda name: scores[name].unfolded)
    rivals = [scores[given].unfolded, scores[f"c{given}"].unfolded]
    rivals += [score.as_it_is for score in scores.values()]
    if scores[name].locked < _LEAST_LOCKED or scores[name].unfolded > min(rivals) - _CLEAR_LEAD:
        return ()
    if (unsigned := name.replace("s", "u")) in raw.FORMATS and _is_offset(piece.data, name):
        name = unsigned
    return (Finding("format", settings={"format": name}, certain=True),)
