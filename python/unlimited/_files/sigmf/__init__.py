# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or a .sigmf archive of one.

The sigmf package is not in Debian, so the format is handled here and tested against that package.
"""

from .archive import read_archive
from .metadata import ARCHIVE, first_index, pair
from .reader import read_pair
from .writer import ArchiveWriter, PairWriter

__all__ = [
    "ARCHIVE",
    "ArchiveWriter",
    "PairWriter",
    "first_index",
    "pair",
    "read_archive",
    "read_pair",
]
