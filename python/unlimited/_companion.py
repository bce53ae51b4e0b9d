# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that the blocks' YAML files run while Companion validates a flowgraph.

Each takes the block's evaluated parameters and raises ValueError with the reason to show.
"""

import inspect
from pathlib import Path
from typing import Any

from . import _native
from ._calibrate import as_calibration

_UNFOLDER_SETTINGS = (
    *("threshold", "samp_rate", "max_freq", "min_freq", "max_amplitude", "bits", "noise_rms"),
    *("step_rms", "method", "start", "order", "adapt", "delay"),
)


def accepts(kind: str, parameters: dict[str, Any]) -> bool:
    """The `asserts` entry of a block's YAML file, which passes `globals()` as `parameters`.

    Of a failed assert Companion shows only the expression. So the reason goes straight to the
    block that is being validated, which is among the callers.
    """
    try:
        {"unfolder": unfolder, "reconstructor": reconstructor}[kind](parameters)
    except (ValueError, OSError) as error:
        for caller in inspect.stack(0):
            block: Any = caller.frame.f_locals.get("self")
            if getattr(block, "block_namespace", None) is parameters:
                block.add_error_message(str(error))
                return True
        return False
    return True


def unfolder(parameters: dict[str, Any]) -> None:
    settings = {name: parameters[name] for name in _UNFOLDER_SETTINGS}
    iq = parameters["type"] == "complex"
    if path := parameters["calibration"]:
        # As with Companion's File Source, the file need exist only when the flowgraph runs.
        if not Path(path).exists():
            return
        settings |= {"calibration": as_calibration(path, None, iq), "threshold": None}
    design = _native.Prepared(settings, iq)
    (_native.stream_complex64 if iq else _native.stream_float32)(design)  # it checks the delay
    advice = _native.worded(design.cautions(), None)
    if advice and parameters["if_infeasible"] == "refuse":
        raise ValueError(f'{advice} To try regardless, set If Infeasible to "Run anyway".')


def reconstructor(parameters: dict[str, Any]) -> None:
    names = ("samp_rate", "max_freq", "out_rate", "transition")
    _native.LowPass(*(parameters[name] for name in names))
