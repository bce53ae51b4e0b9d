# SPDX-License-Identifier: GPL-3.0-or-later
"""Output that appears whole or not at all, and never in place of an input."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from .model import FileError

PIPE = "-"
_STDOUT = 1


@contextmanager
def blame(name: str) -> Iterator[None]:
    """Put a file's name in front of the errors that arise from it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except FileError as error:
        raise FileError(f"{name}: {error}") from None
    except OSError as error:
        raise FileError(f"{name}: {error.strerror or error}") from None


def is_stdout(name: str) -> bool:
    return name in (PIPE, "/dev/stdout", "/dev/fd/1")


def output_name(name: str) -> str:
    return "standard output" if is_stdout(name) else name


def _status(name: str) -> os.stat_result | None:
    try:
        return os.fstat(_STDOUT) if is_stdout(name) else Path(name).stat()
    except FileNotFoundError:
        return None


@dataclass
class _Output:
    name: str
    file: IO[bytes]
    temporary: Path | None = None  # renamed to `name` at the end
    pipe: IO[bytes] | None = None  # receives a copy of `file` at the end


class Staging:
    """Files are written beside their destinations, and `commit` renames them into place."""

    def __init__(self, inputs: Iterable[os.stat_result], taken: Iterable[str] = ()) -> None:
        self.names = list(taken)
        self._inputs = [status for status in inputs if stat.S_ISREG(status.st_mode)]
        self._outputs: list[_Output] = []

    def open(self, name: str, seekable: bool = True) -> IO[bytes]:
        """Open an output. A pipe or device is written as it goes, unless it must be `seekable`."""
        status = _status(name)
        if status and any(os.path.samestat(status, other) for other in self._inputs):
            raise FileError("is the input, which is never overwritten: choose another name")
        if any(os.path.realpath(name) == os.path.realpath(other) for other in self.names):
            raise FileError("is named for two outputs")
        self.names.append(name)
        if is_stdout(name) or (status and not stat.S_ISREG(status.st_mode)):
            return self._open_pipe(name, seekable)
        if status and not os.access(name, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        folder = Path(os.path.realpath(name)).parent
        if not folder.is_dir():
            raise FileError(f"the folder {folder} does not exist")
        temporary = folder / f".gr_unlimited-{secrets.token_hex(6)}.part"
        output = _Output(name, temporary.open("xb"), temporary)
        self._outputs.append(output)
        if status:
            temporary.chmod(stat.S_IMODE(status.st_mode))
        return output.file

    def _open_pipe(self, name: str, seekable: bool) -> IO[bytes]:
        target = os.dup(_STDOUT) if is_stdout(name) else os.open(name, os.O_WRONLY)
        pipe = os.fdopen(target, "wb")
        output = _Output(name, pipe)
        self._outputs.append(output)
        if seekable:
            if pipe.isatty():
                raise FileError("is a terminal: redirect it, or name a file")
            output.pipe, output.file = pipe, tempfile.TemporaryFile()  # noqa: SIM115
        return output.file

    def commit(self) -> None:
        # Everything that can run out of space comes before the first rename.
        for output in self._outputs:
            with blame(output_name(output.name)):
                output.file.flush()
                if output.temporary:
                    os.fsync(output.file.fileno())
                elif output.pipe:
                    output.file.seek(0)
                    shutil.copyfileobj(output.file, output.pipe)
                    output.pipe.flush()
        for output in self._outputs:
            if output.temporary:
                with blame(output.name):
                    output.temporary.replace(os.path.realpath(output.name))

    def close(self) -> None:
        """Discard whatever was not committed."""
        for output in self._outputs:
            if output.temporary:
                output.temporary.unlink(missing_ok=True)
            for file in filter(None, (output.file, output.pipe)):
                with suppress(OSError):  # unwritten bytes of a failed output
                    file.close()
