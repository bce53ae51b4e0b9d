# SPDX-License-Identifier: GPL-3.0-or-later
"""Unlimited sampling: fold a signal into a converter's range, and recover it afterwards."""

from ._converter import fold, quantize
from ._native import folder_cc, folder_ff, quantizer_cc, quantizer_ff

__all__ = [
    "fold",
    "folder_cc",
    "folder_ff",
    "quantize",
    "quantizer_cc",
    "quantizer_ff",
]
