# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' YAML files call: on Companion's canvas, and in the programs that it writes."""

import inspect
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from . import _native
from ._calibrate import as_calibration

_UNFOLDER_SETTINGS = (
    *("threshold", "samp_rate", "max_freq", "min_freq", "max_amplitude", "bits", "noise_rms"),
    *("step_rms", "method", "start", "order", "adapt", "delay"),
)
_held: WeakKeyDictionary[object, str] = WeakKeyDictionary()


def configure_or_hold(block: Any, /, **settings: Any) -> bool:
    """Give a running block these settings if they are valid together, and return whether they were.

    Otherwise it keeps those that it has. The log says why, once until valid ones have come.
    """
    from gnuradio import gr

    try:
        if hasattr(block, "configure"):
            block.configure(**settings)
        else:
            for name, value in settings.items():
                getattr(block, f"set_{name}")(value)
    except (ValueError, TypeError, OSError) as error:
        said = block in _held
        _held[block] = f"The last valid settings are held: {error}"
        if not said:
            gr.logger(block.alias()).warn(_held[block])
        return False
    _held.pop(block, None)
    return True


def why_held(block: object) -> str:
    return _held.get(block, "")


def accepts(kind: str, parameters: dict[str, Any]) -> bool:
    """The `asserts` entry of a block's YAML file, which passes `globals()` as `parameters`.

    Of a failed assert Companion shows only the expression. So the reason goes to the block itself.
    """
    try:
        {"unfolder": _check_unfolder, "reconstructor": _check_reconstructor}[kind](parameters)
    except (ValueError, OSError) as error:
        _drawn_block(parameters).add_error_message(str(error))
    return True


def delay_label(parameters: dict[str, Any]) -> str:
    """The label of the unfolder's Delay, with the number where the block chooses it."""
    try:
        if parameters["delay"] in ("auto", None) and (design := _design(parameters)):
            return f"Delay ({design.completed()['delay']} samples)"
    except (ValueError, OSError):
        pass  # `accepts` shows it
    return "Delay (samples)"


def _drawn_block(parameters: dict[str, Any]) -> Any:
    """The block on the canvas that is evaluating an expression, and so is among the callers."""
    frame = inspect.currentframe()
    while frame:
        block = frame.f_locals.get("self")
        if getattr(block, "block_namespace", None) is parameters:
            return block
        frame = frame.f_back
    raise LookupError("this version of Companion evaluates blocks in an unknown way")


def _design(parameters: dict[str, Any]) -> Any:
    """The unfolder's, or None: as with a File Source, a file need exist only when it runs."""
    settings = {name: parameters[name] for name in _UNFOLDER_SETTINGS}
    iq = parameters["type"] == "complex"
    if name := parameters["calibration"]:
        # Companion runs a flowgraph in the folder of its file.
        path = Path(_drawn_block(parameters).parent_flowgraph.grc_file_path or "").parent / name
        if not path.exists():
            return None
        settings |= {"calibration": as_calibration(path, None, iq), "threshold": None}
    return _native.Prepared(settings, iq)


def _check_unfolder(parameters: dict[str, Any]) -> None:
    if not (design := _design(parameters)):
        return
    iq = parameters["type"] == "complex"
    (_native.stream_complex64 if iq else _native.stream_float32)(design)  # it checks the delay
    # Crowded folds rule out only the steepest signal within the bounds. Others lock as ever.
    cautions = [caution for caution in design.cautions() if caution.cause != "crowded"]
    if cautions and parameters["if_infeasible"] == "refuse":
        advice = _native.worded(cautions, None)
        raise ValueError(f'{advice} To try regardless, set If Infeasible to "Run anyway".')


def _check_reconstructor(parameters: dict[str, Any]) -> None:
    names = ("samp_rate", "max_freq", "out_rate", "transition")
    _native.LowPass(*(parameters[name] for name in names))
