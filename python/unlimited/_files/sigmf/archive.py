# SPDX-License-Identifier: GPL-3.0-or-later
"""Read the one recording in an archive: a tar file, compressed or not, or a zip file."""

from __future__ import annotations

import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from ..model import BLOCK_VALUES, Block, FileError, Request, Signal, listing
from .metadata import DATA, META, dataset_name, parse
from .reader import read_dataset

Members = dict[PurePosixPath, Callable[[], IO[bytes] | None]]


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except (
        EOFError,
        RuntimeError,  # an encrypted zip file, or an unknown compression
        ValueError,
        gzip.BadGzipFile,
        lzma.LZMAError,
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise FileError("is truncated or not a SigMF archive (a tar or zip file)") from None


def _members(file: IO[bytes], stack: ExitStack) -> Members:
    is_zip = file.read(4) == b"PK\3\4"
    file.seek(0)
    if is_zip:
        zipped = stack.enter_context(zipfile.ZipFile(file))
        return {PurePosixPath(name): partial(zipped.open, name) for name in zipped.namelist()}
    tar = stack.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
    members: Members = {
        PurePosixPath(m.name): partial(tar.extractfile, m) for m in tar if m.isfile()
    }
    while tar.fileobj and tar.fileobj.read(BLOCK_VALUES):
        pass  # a compressed file's checksum is tested at its end
    return members


def _read(members: Members, request: Request) -> Signal:
    # macOS adds a "._" file of attributes beside each real one.
    found = [path for path in members if path.suffix == META and not path.name.startswith("._")]
    if len(found) != 1:
        names = listing(path.stem for path in found)
        raise FileError(
            f"holds several recordings ({names}): extract it and name one"
            if found
            else "is truncated or holds no .sigmf-meta file"
        )

    def member(path: PurePosixPath) -> IO[bytes]:
        opened = members[path]() if path in members else None
        if opened is None:
            raise FileError(f"is truncated or lacks {listing([str(path)])}")
        return opened

    metadata = parse(member(found[0]))
    name = dataset_name(metadata) or found[0].stem + DATA
    return read_dataset(metadata, member(found[0].with_name(name)), request)


def read_archive(file: IO[bytes], request: Request, stack: ExitStack) -> Signal:
    def checked(blocks: Iterator[Block]) -> Iterator[Block]:
        with _damage_reported():
            yield from blocks

    with _damage_reported():
        signal = _read(_members(file, stack), request)
    signal.blocks = checked(signal.blocks)
    return signal
