# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV and plain text, as instruments, spreadsheets and people save them."""

from __future__ import annotations

import io

from ..model import FileError, Request, Signal
from . import audacity, labelled, labview, layout
from .lines import first_lines, read_lines
from .table import signal_of
from .writer import TextWriter

__all__ = ["TextWriter", "read"]

_HEAD_LINES = 4096  # that the layout is found from


def read(file: io.BufferedReader, request: Request) -> Signal:
    lines = audacity.as_table(read_lines(file, request.skip_lines))
    head = first_lines(lines, _HEAD_LINES)
    if not head:
        raise FileError("is empty")
    if labview.is_labview(head):
        table = labview.read(head, lines)
    elif labelled.is_labelled(head, request.radix):
        table = labelled.read(head, lines, request)
    else:
        table = layout.read(head, lines, request)
    return signal_of(table, request)
