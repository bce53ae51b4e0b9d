# SPDX-License-Identifier: GPL-3.0-or-later
"""The build picks the right pybind11 or says why it cannot, and the kernels are portable."""

import json
import os
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from builds import CHECKOUT, GNURADIO_PYTHON, USE, run, write_script

pytestmark = pytest.mark.slow

AARCH64 = 183  # e_machine in an ELF header


@pytest.fixture
def wanted(tmp_path):
    return run("gnuradio-config-info", "--pybind", cwd=tmp_path).strip()


def configure(folder, *options, succeeds=True, **environment):
    """CMake's output, without its line breaks."""
    output = run("cmake", CHECKOUT, *options, cwd=folder, succeeds=succeeds, **environment)
    return " ".join(output.split())


def test_a_gnuradio_built_with_another_pybind11_is_refused(tmp_path, wanted):
    info = write_script(tmp_path / "bin/gnuradio-config-info", "echo 2.4.3")
    output = configure(tmp_path, f"-DGNURADIO_CONFIG_INFO={info}", succeeds=False)
    assert "GNU Radio was built with pybind11 2.4.3" in output
    assert wanted in output.partition("(found:")[2]


def test_another_pybind11_earlier_on_the_search_path_is_passed_over(tmp_path):
    other = tmp_path / "other/share/cmake/pybind11"
    other.mkdir(parents=True)
    (other / "pybind11Config.cmake").write_text('message(FATAL_ERROR "the wrong pybind11")')
    (other / "pybind11ConfigVersion.cmake").write_text(
        "set(PACKAGE_VERSION 9.0.0)\nset(PACKAGE_VERSION_COMPATIBLE TRUE)"
    )
    assert "Generating done" in configure(tmp_path, f"-DCMAKE_PREFIX_PATH={tmp_path / 'other'}")


def test_other_pybind11_headers_that_hide_the_right_ones_are_refused(tmp_path, wanted):
    header = tmp_path / "other/pybind11/detail/common.h"
    header.parent.mkdir(parents=True)
    header.write_text("#define PYBIND11_VERSION_MAJOR 9\n#define PYBIND11_VERSION_MINOR 0\n")
    output = configure(tmp_path, f"-DCMAKE_CXX_FLAGS=-I{tmp_path / 'other'}", succeeds=False)
    assert f"built with pybind11 {wanted}, but the compiler finds other" in output


def test_another_cpp_library_is_refused(tmp_path):
    # A <cstddef> without libstdc++'s macro stands for the header of another library.
    (tmp_path / "other").mkdir()
    (tmp_path / "other/cstddef").write_text("#include_next <cstddef>\n#undef __GLIBCXX__\n")
    output = configure(tmp_path, f"-DCMAKE_CXX_FLAGS=-I{tmp_path / 'other'}", succeeds=False)
    assert "built with libstdc++, and this module must use the same C++ library" in output


def test_a_module_built_by_clang_runs_in_a_flowgraph(tmp_path):
    configure(
        tmp_path,
        "-DCMAKE_CXX_COMPILER=clang++",
        "-DCMAKE_BUILD_TYPE=None",
        "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache",
    )
    run("cmake", "--build", ".", cwd=tmp_path)
    said = run(GNURADIO_PYTHON, "-c", USE, cwd=tmp_path, PYTHONPATH=tmp_path / "python")
    assert str(tmp_path) in said


def compile_commands():
    entries = json.loads((CHECKOUT / "build/compile_commands.json").read_text())
    return {Path(entry["file"]).resolve(): shlex.split(entry["command"]) for entry in entries}


def test_no_flag_ties_the_build_to_this_processor_or_drops_nan_checks():
    flags = {flag for command in compile_commands().values() for flag in command}
    assert "-fno-trapping-math" in flags
    assert not flags & {"-march=native", "-ffast-math", "-ffinite-math-only", "-Ofast"}


def test_the_kernels_compile_for_aarch64(tmp_path):
    commands = compile_commands()

    def machine(source):
        flags = commands[source][1 : commands[source].index("-o")]
        target = tmp_path / "_".join(source.relative_to(CHECKOUT).with_suffix(".o").parts)
        run("ccache", "aarch64-linux-gnu-g++", *flags, "-o", target, "-c", source, cwd=tmp_path)
        return int.from_bytes(target.read_bytes()[18:20], "little")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        assert set(pool.map(machine, (CHECKOUT / "lib/kernel").rglob("*.cc"))) == {AARCH64}


def test_too_old_a_python_is_refused(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.version_info = 3, 10, 0")
    output = configure(tmp_path, succeeds=False, PYTHONPATH=tmp_path)
    assert "needs Python 3.11 or later, and GNU Radio is built for 3.10" in output


def test_a_label_with_no_compiler_in_it_is_taken(tmp_path):
    (package := tmp_path / "other/gnuradio").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "gr").mkdir()
    (package / "gr/gr_python.py").write_text('"__pybind11_internals_v11__"')
    configure(tmp_path, PYTHONPATH=package.parent)
    commands = (tmp_path / "compile_commands.json").read_text().replace("\\", "")
    assert '-DPYBIND11_BUILD_ABI="" -DPYBIND11_COMPILER_TYPE="" -DPYBIND11_STDLIB=""' in commands
