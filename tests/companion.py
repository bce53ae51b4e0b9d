# SPDX-License-Identifier: GPL-3.0-or-later
"""Compile flowgraphs as Companion does, and run them."""

import importlib.util
import multiprocessing
import os
import pickle
import subprocess
import sys
from pathlib import Path
from unittest import mock

import yaml

CHECKOUT = Path(__file__).resolve().parents[1]
EXAMPLES = CHECKOUT / "examples"


def own_settings(home):
    """Environment variables that keep GNU Radio and Qt out of the user's settings and caches."""
    folders = ["XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR"]
    return dict.fromkeys(["HOME", *folders], str(home))


def compile_example(name, folder, home, enable=(), disable=()):
    """Run grcc on an example, with some blocks switched on or off. Return the program's path."""
    source = EXAMPLES / f"{name}.grc"
    if enable or disable:
        flowgraph = yaml.safe_load(source.read_text())
        states = {block["name"]: block["states"] for block in flowgraph["blocks"]}
        for names, state in [(enable, "enabled"), (disable, "disabled")]:
            for block in names:
                states[block]["state"] = state
        source = folder / source.name
        source.write_text(yaml.safe_dump(flowgraph))
    done = subprocess.run(
        ["grcc", "-o", folder, source],
        env=os.environ | own_settings(home),
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / f"{name}.py"


def top_block_class(program):
    """The class that a generated program defines."""
    spec = importlib.util.spec_from_file_location(program.stem, program)
    module = importlib.util.module_from_spec(spec)
    with mock.patch("sys.path", [str(program.parent), *sys.path]):
        spec.loader.exec_module(module)
    return getattr(module, program.stem)


def _save_result(path, function, arguments):
    path.write_bytes(pickle.dumps(function(*arguments)))


def in_own_process(folder, environment, function, *arguments):
    """Return `function(*arguments)`. Qt and SoapySDR read their environment once a process."""
    result = folder / "result.pickle"
    process = multiprocessing.get_context("spawn").Process(
        target=_save_result, args=(result, function, arguments)
    )
    with mock.patch.dict(os.environ, environment):
        process.start()
    process.join(600)
    process.kill()
    assert process.exitcode == 0, "the process failed or hung; see its captured output"
    return pickle.loads(result.read_bytes())
