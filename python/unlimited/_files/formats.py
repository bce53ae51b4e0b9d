# SPDX-License-Identifier: GPL-3.0-or-later
"""The names of the formats, and which one a file name implies."""

from __future__ import annotations

from pathlib import Path

from . import raw
from .model import FileError
from .staging import PIPE

WRITTEN = ["sigmf", "wav", "npy", "csv", "txt", *raw.FORMATS]
READ = ["mat", "npz", *WRITTEN]
_EXTENSIONS = {
    "sigmf-meta": "sigmf",
    "sigmf-data": "sigmf",
    "wave": "wav",
    "rf64": "wav",
    "tsv": "txt",
    "cfile": "cf32",
    "fc32": "cf32",
    "sc16": "cs16",
    "sc8": "cs8",
}


def format_of(name: str, known: list[str], flag: str) -> str:
    extension = Path(name).suffix[1:].lower()
    implied = _EXTENSIONS.get(extension, extension)
    if implied not in known:
        cause = (
            "a pipe does not tell its format"
            if name == PIPE
            else f".{extension} can be read but not written"
            if implied in READ
            else "the name does not tell the format"
        )
        raise FileError(f"{cause}: give {flag}, one of {', '.join(known)}")
    return implied
