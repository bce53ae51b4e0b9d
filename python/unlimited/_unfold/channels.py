# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings for several channels: one set that all share, or a set for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from .design import Settings, centred, resolved

# These describe a channel's own converter.
OWN = ("threshold", "centre", "calibration", "noise_rms")

Item = TypeVar("Item")


def of_channel(items: Sequence[Item], number: int) -> Item:
    return items[number if len(items) > 1 else 0]


def split(given: Settings, channels: tuple[int, ...], iq: bool) -> list[Settings]:
    """The resolved settings. Those in `OWN` may be arrays of the shape `channels`."""
    arrays = {
        name: np.array(value, object)
        for name in OWN
        if isinstance(value := given.get(name), list | tuple)
        or (isinstance(value, np.ndarray) and value.ndim)
    }
    for name, values in arrays.items():
        if values.shape != channels or not values.size:
            raise ValueError(
                f"{name} must be one value, or one for each channel: there are "
                f"{_counted(channels)}, not {_counted(values.shape)}"
            )
    sets = [
        resolved(given | {name: values.flat[n] for name, values in arrays.items()}, iq)
        for n in range(math.prod(channels) if arrays else 1)
    ]
    if any(settings["samp_rate"] != sets[0]["samp_rate"] for settings in sets[1:]):
        raise ValueError("the channels' calibrations were measured at different sample rates")
    return sets


def _counted(shape: tuple[int, ...]) -> str:
    return " by ".join(map(str, shape or (1,)))


def merged(sets: list[Settings], channels: tuple[int, ...]) -> Settings:
    """What `split` takes: nested lists where the channels differ."""
    if len(sets) == 1:
        return sets[0]
    together = {}
    for name in dict.fromkeys(name for settings in sets for name in settings):
        values = [settings.get(name) for settings in sets]
        if all(value == values[0] for value in values[1:]):
            together[name] = values[0]
        else:
            values = [value or 0.0 for value in values] if name == "centre" else values
            together[name] = np.array(values, object).reshape(channels).tolist()
    return together


def centred_rows(rows: np.ndarray, sets: list[Settings]) -> np.ndarray:
    if len(sets) == 1:
        return centred(rows, sets[0])
    return rows - np.array([[settings["centre"] or 0] for settings in sets], rows.dtype)
