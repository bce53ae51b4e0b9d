# SPDX-License-Identifier: GPL-3.0-or-later
"""Unlimited sampling: fold a signal into a converter's range, and recover it afterwards."""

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
)
from ._reconstruct import reconstruct
from ._reconstructor import reconstructor_cc, reconstructor_ff

__all__ = [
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
    "quantize",
    "quantizer_cc",
    "quantizer_ff",
    "reconstruct",
    "reconstructor_cc",
    "reconstructor_ff",
]
