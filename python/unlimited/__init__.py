# SPDX-License-Identifier: GPL-3.0-or-later
"""Unlimited sampling: fold a signal into a converter's range, and recover it afterwards."""

import typing as _typing

from . import _installation
from ._calibrate import Calibration, calibrate
from ._companion import configure_or_hold
from ._converter import convert, fold, quantize
from ._native import VERSION as _VERSION
from ._outlook import Outlook
from ._paper import algorithm_1
from ._plan import Plan, plan
from ._reconstruct import reconstruct
from ._unfold import ChunkedUnfolder, Finding, Measured, RecoveryWarning, Unfolded, unfold
from ._unwrap import unwrap

__version__: str = _VERSION

# These are loaded on first use, since only they need GNU Radio.
_BLOCKS = (
    *("converter_cc", "converter_ff", "decoder_bc", "decoder_bf", "encoder_cb", "encoder_fb"),
    *("folder_cc", "folder_ff", "folding_source_c", "folding_source_f", "quantizer_cc"),
    *("quantizer_ff", "reconstructor_cc", "reconstructor_ff", "unfolder_cc", "unfolder_ff"),
    *("lock_gate_cc", "lock_gate_ff"),
)

__all__ = [
    "Calibration",
    "ChunkedUnfolder",
    "Finding",
    "Measured",
    "Outlook",
    "Plan",
    "RecoveryWarning",
    "Unfolded",
    "algorithm_1",
    "calibrate",
    "configure_or_hold",
    "convert",
    "fold",
    "plan",
    "quantize",
    "reconstruct",
    "unfold",
    "unwrap",
]
if not _installation.lacks_for_blocks():
    __all__ += list(_BLOCKS)

_installation.check_numpy()
_installation.warn_of_hidden_copies(__version__)


if not _typing.TYPE_CHECKING:  # or mypy would look the extensions up here

    def __getattr__(name: str) -> object:
        if name == "status_widget":  # not in __all__, since only it needs Qt
            return _installation.block(name, "gnuradio.unlimited._status.widget")
        if name not in _BLOCKS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _installation.block(name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
