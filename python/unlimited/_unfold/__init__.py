# SPDX-License-Identifier: GPL-3.0-or-later
"""Unfolding of arrays, on the same kernels as the blocks."""

from .advice import Finding
from .chunked import ChunkedUnfolder
from .record import unfold
from .result import Measured, RecoveryWarning, Unfolded

__all__ = ["ChunkedUnfolder", "Finding", "Measured", "RecoveryWarning", "Unfolded", "unfold"]
