# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the install how GNU Radio and its Python see a prefix.

prefix.py python-dir PREFIX         the folder for Python packages, relative to the prefix
prefix.py advice PREFIX DATA_DIR    the environment variables that the user has to set
"""

import os
import shlex
import site
import sys
from pathlib import Path

from gnuradio import gr


def searched_by_python() -> list[Path]:
    return [Path(p).resolve() for p in (*site.getsitepackages(), site.getusersitepackages())]


def python_dir(prefix: Path) -> Path:
    """A folder lib*/python*/*-packages under the prefix, one that Python searches if possible."""
    for folder in searched_by_python():
        if folder.parents[2] == prefix:
            return folder.relative_to(prefix)
    return Path(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")


def advice(prefix: Path, data_dir: str) -> list[str]:
    """Shell lines that add the prefix to each search path that lacks it."""
    companion = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
    paths = {
        "PATH": (prefix / "bin", os.get_exec_path()),
        "PYTHONPATH": (prefix / python_dir(prefix), searched_by_python()),
        "GRC_BLOCKS_PATH": (prefix / data_dir / "gnuradio/grc/blocks", companion),
    }
    return [
        f"export {name}={shlex.quote(str(folder))}${{{name}:+:${name}}}"
        for name, (folder, searched) in paths.items()
        if folder not in [Path(p).resolve() for p in searched]
    ]


def main() -> None:
    question, prefix = sys.argv[1], Path(sys.argv[2]).resolve()
    if question == "python-dir":
        print(python_dir(prefix))
    elif lines := advice(prefix, sys.argv[3]):
        print("To use gr-unlimited from this prefix, add to your shell's profile:")
        print(*(f"    {line}" for line in lines), sep="\n")


if __name__ == "__main__":
    main()
