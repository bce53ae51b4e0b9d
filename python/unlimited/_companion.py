# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that the blocks' YAML files run while Companion validates a flowgraph.

Each takes the block's evaluated parameters and raises ValueError with the reason to show.
Companion evaluates them as the input port's `optional` flag, so they return False.
"""

from typing import Any

from . import _native

_UNFOLDER_SETTINGS = (
    *("threshold", "samp_rate", "max_freq", "min_freq", "max_amplitude", "bits", "noise_rms"),
    *("method", "start", "order", "adapt"),
)


def unfolder(parameters: dict[str, Any]) -> bool:
    if parameters["if_infeasible"] == "refuse":
        settings = {name: parameters[name] for name in _UNFOLDER_SETTINGS}
        if advice := _native.design_figures(settings, parameters["type"] == "complex")["advice"]:
            raise ValueError(f'{advice} To try regardless, set If Infeasible to "Run anyway".')
    return False


def reconstructor(parameters: dict[str, Any]) -> bool:
    names = ("samp_rate", "max_freq", "out_rate", "transition")
    _native.LowPass(*(parameters[name] for name in names))
    return False
