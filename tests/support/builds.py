# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests that build and install the project as a user would."""

import os
import shutil
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
GNURADIO_PYTHON = (CHECKOUT / "build/bin/python").readlink()
# The options of scripts/test. With the same ones, ccache already holds every object.
CACHED = ["-DCMAKE_COMPILE_WARNING_AS_ERROR=ON", "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache"]
# Runs a block, and prints what it was loaded from.
USE = """
import numpy
from gnuradio import blocks, gr, unlimited
graph, sink = gr.top_block(), blocks.vector_sink_f()
graph.connect(blocks.vector_source_f([2.5]), unlimited.folder_ff(1.0), sink)
graph.run()
assert list(sink.data()) == [0.5]
print(numpy.__version__)
print(unlimited.__file__)
print(next(line for line in open("/proc/self/maps") if "libgnuradio-unlimited" in line))
"""


def run(*command, cwd, succeeds=True, **variables):
    """Runs a command in an environment that knows nothing of the checkout; returns its output."""
    hidden = {"GRC_BLOCKS_PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "VIRTUAL_ENV"}
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    env["PATH"] = outside_path()
    env["CCACHE_BASEDIR"] = str(cwd)
    env["CMAKE_GENERATOR"] = "Ninja"
    env.setdefault("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count()))
    env |= {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        command,
        cwd=cwd,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
        check=False,
    )
    assert (done.returncode == 0) == succeeds, f"{command} gave {done.returncode}:\n{done.stdout}"
    return done.stdout


def outside_path(*first):
    """PATH without the checkout's folders, after the given ones."""
    outside = [p for p in os.get_exec_path() if not Path(p).resolve().is_relative_to(CHECKOUT)]
    return os.pathsep.join([*map(str, first), *outside])


def copy_checkout(target):
    """Copies the working tree as it stands, without what git ignores."""
    listed = run("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=CHECKOUT)
    for name in listed.split("\0"):
        if (CHECKOUT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, target / name)
    return target


def write_script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path
