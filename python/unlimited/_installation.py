# SPDX-License-Identifier: GPL-3.0-or-later
"""How this copy of the package stands to GNU Radio, which may be absent."""

import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from . import _native

_EXTENSION = "gnuradio.unlimited._blocks"


def check_numpy() -> None:
    """Before 2.12, pybind11 misreads NumPy 2's arrays, and so does a GNU Radio built with it."""
    import numpy as np

    if _native.PYBIND11 >= (2, 12) or np.__version__.startswith("1."):
        return
    message = (
        f"NumPy {np.__version__} in {Path(np.__file__).parents[1]} hides the NumPy 1 that GNU "
        "Radio and gr-unlimited were built for: remove it with pip uninstall numpy, or take that "
        "folder off the path"
    )
    as_module = sys.argv[:1] == ["-m"] and __package__ in sys.orig_argv
    if as_module or Path(*sys.argv[:1]).name == "gr_unlimited":
        sys.exit(f"gr_unlimited: {message}")
    raise ImportError(message)


def lacks_for_blocks() -> str:
    """What the user has to install before the blocks can be used, or nothing."""
    if not find_spec("gnuradio.gr"):
        return (
            f"{sys.executable} cannot import GNU Radio. Install GNU Radio 3.10 with its headers, "
            "and then gr-unlimited again, in an environment that sees it. On Debian: apt-get "
            "install gnuradio-dev python3-venv; /usr/bin/python3 -m venv --system-site-packages DIR"
        )
    if not find_spec(_EXTENSION):
        return (
            "this gr-unlimited was built without GNU Radio. Install GNU Radio's headers (on "
            "Debian: apt-get install gnuradio-dev), and then gr-unlimited again from its source, "
            "with pip install --force-reinstall --no-cache-dir"
        )
    return ""


def block(name: str, module: str = _EXTENSION) -> object:
    if lack := lacks_for_blocks():
        raise ImportError(f"{name} is a GNU Radio block, and {lack}", name=_EXTENSION)
    return getattr(import_module(module), name)


def warn_of_hidden_copies(version: str) -> None:
    """A copy in GNU Radio's own folder wins over all others, whatever the order of `sys.path`."""
    here = Path(__file__).parent
    if not (here.parent / "gr").is_dir():
        return
    for folder in sys.modules["gnuradio"].__path__:
        other = Path(folder, here.name)
        if (other / "__init__.py").exists() and not other.samefile(here):
            warnings.warn(
                f"gr-unlimited {version} in {here} hides the copy in {other}. Remove one of them.",
                RuntimeWarning,
                stacklevel=3,
            )
