# SPDX-License-Identifier: GPL-3.0-or-later
"""Unlimited sampling: fold a signal into a converter's range, and recover it afterwards."""

from ._calibrate import Calibration, calibrate
from ._converter import convert, fold, quantize
from ._native import (
    converter_cc,
    converter_ff,
    decoder_bc,
    decoder_bf,
    encoder_cb,
    encoder_fb,
    folder_cc,
    folder_ff,
    folding_source_c,
    folding_source_f,
    quantizer_cc,
    quantizer_ff,
    reconstructor_cc,
    reconstructor_ff,
    unfolder_cc,
    unfolder_ff,
)
from ._plan import Plan, plan
from ._reconstruct import reconstruct
from ._unfold import ChunkedUnfolder, Measured, RecoveryWarning, Unfolded, unfold

__all__ = [
    "Calibration",
    "ChunkedUnfolder",
    "Measured",
    "Plan",
    "RecoveryWarning",
    "Unfolded",
    "calibrate",
    "convert",
    "converter_cc",
    "converter_ff",
    "decoder_bc",
    "decoder_bf",
    "encoder_cb",
    "encoder_fb",
    "fold",
    "folder_cc",
    "folder_ff",
    "folding_source_c",
    "folding_source_f",
    "plan",
    "quantize",
    "quantizer_cc",
    "quantizer_ff",
    "reconstruct",
    "reconstructor_cc",
    "reconstructor_ff",
    "unfold",
    "unfolder_cc",
    "unfolder_ff",
]
