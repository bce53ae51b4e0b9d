# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds and runs the kernel's C++ unit tests."""

from builds import CHECKOUT, run


def test_the_unit_tests_pass(tmp_path):
    objects = []
    for source in sorted((CHECKOUT / "tests/kernel").glob("*.cc")):
        objects.append(tmp_path / f"{source.stem}.o")
        run(
            *["ccache", "g++", "-std=c++17", "-Wall", "-Wextra", "-Werror", "-Wno-psabi"],
            *["-Ilib", "-Iinclude", "-c", source, "-o", objects[-1]],
            cwd=CHECKOUT,
        )
    program = tmp_path / "unit_tests"
    run("g++", *objects, "build/lib/kernel/libunlimited-kernel.a", "-o", program, cwd=CHECKOUT)
    assert "Status: SUCCESS" in run(program, cwd=CHECKOUT)
