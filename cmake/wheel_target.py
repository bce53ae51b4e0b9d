# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out whether a wheel is meant for an environment with GNU Radio. As a program, prints that.

Such a wheel holds the blocks, and depends on the NumPy release that GNU Radio runs with. Otherwise
pip would upgrade NumPy to suit the newest SciPy or Matplotlib, and GNU Radio, which is compiled
against the old one, could break.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path


def _ask(python: Path | str, program: str) -> str:
    """What the program prints, outside pip's build isolation."""
    done = subprocess.run(
        [python, "-I", "-c", program], capture_output=True, text=True, check=False
    )
    return done.stdout.strip()


def gnuradio_numpy() -> str:
    """The NumPy release beside the GNU Radio that the environment sees, or nothing."""
    pythons: list[Path | str] = [sys.executable]
    # pip builds with the user's own interpreter. Other front ends make an empty environment that
    # holds the build's tools, and its base interpreter is the best guess at the user's.
    if _ask(sys.executable, "import scikit_build_core; print(1)") and not _ask(
        sys.executable, "import numpy; print(1)"
    ):
        pythons.append(Path(sys.base_prefix, "bin/python3"))
    probe = "import gnuradio.gr, numpy; print(*numpy.__version__.split('.')[:2], sep='.')"
    return next(filter(None, (_ask(python, probe) for python in pythons)), "")


def dynamic_metadata(settings: Mapping, project: Mapping) -> dict[str, list[str]]:
    """The hook that scikit-build-core calls."""
    release = gnuradio_numpy()
    return {"dependencies": [f"numpy=={release}.*" if release else "numpy>=1.24"]}


if __name__ == "__main__":
    print("ON" if gnuradio_numpy() else "OFF")
