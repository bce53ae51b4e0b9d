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

CHECKOUT = Path(__file__).resolve().parents[2]
TIMEOUT = 300


def own_settings(home):
    """Environment variables that keep GNU Radio and Qt out of the user's settings and caches."""
    folders = ["XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR"]
    return dict.fromkeys(["HOME", *folders], str(home))


def load(program):
    """Import a generated program."""
    spec = importlib.util.spec_from_file_location(program.stem, program)
    module = importlib.util.module_from_spec(spec)
    with mock.patch("sys.path", [str(program.parent), *sys.path]):
        spec.loader.exec_module(module)
    return module


def _save_result(path, function, arguments):
    path.write_bytes(pickle.dumps(function(*arguments)))


class Workspace:
    """A folder in which examples are compiled and run, with no display and no Soapy driver."""

    def __init__(self, folder):
        self.folder = folder
        # The tests share a home, because grcc takes seconds to fill its cache there.
        home = folder.parent / "companion_home"
        home.mkdir(mode=0o700, exist_ok=True)
        self.environment = own_settings(home) | {
            "QT_QPA_PLATFORM": "offscreen",
            # With the system's drivers out of reach, none can search the network for devices.
            "SOAPY_SDR_ROOT": str(folder),
            "SOAPY_SDR_PLUGIN_PATH": str(folder / "drivers"),
        }

    def start(self, *command):
        return subprocess.Popen(
            [str(word) for word in command],
            cwd=self.folder,
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, *command):
        """Run a command to its end, and return what it printed."""
        with self.start(*command) as process:
            try:
                output, _ = process.communicate(timeout=TIMEOUT)
            finally:
                process.kill()
        assert process.returncode == 0, output
        return output

    def compile(self, example, **edits):
        """Run grcc on an example. `edits` maps a block's name to its new state and parameters."""
        source = CHECKOUT / "examples" / f"{example}.grc"
        if edits:
            flowgraph = yaml.safe_load(source.read_text())
            blocks = {block["name"]: block for block in flowgraph["blocks"]}
            for name, (state, parameters) in edits.items():
                blocks[name]["states"]["state"] = state
                blocks[name]["parameters"] |= parameters
            source = self.folder / source.name
            source.write_text(yaml.safe_dump(flowgraph))
        self.run("grcc", "-o", self.folder, source)
        return self.folder / f"{example}.py"

    def run_example(self, example, *options):
        return self.run(sys.executable, self.compile(example), *options)

    def add_replay_driver(self):
        (self.folder / "drivers").mkdir()
        self.run(
            *("c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"),
            *(
                CHECKOUT / "tests/support/soapy_replay.cc",
                "-lSoapySDR",
                "-o",
                "drivers/libreplay.so",
            ),
        )

    def call(self, function, *arguments):
        """Call a function in a new process, since Qt and Soapy read the environment only once."""
        result = self.folder / "result.pickle"
        process = multiprocessing.get_context("spawn").Process(
            target=_save_result, args=(result, function, arguments)
        )
        with mock.patch.dict(os.environ, self.environment):
            process.start()
        process.join(TIMEOUT)
        process.kill()
        assert process.exitcode == 0, "the process failed or hung; see its captured output"
        return pickle.loads(result.read_bytes())
