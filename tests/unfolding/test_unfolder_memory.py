# SPDX-License-Identifier: GPL-3.0-or-later
"""A locked stream allocates nothing."""

import pytest
from builds import CHECKOUT, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def counter(tmp_path_factory):
    program = tmp_path_factory.mktemp("allocations") / "count"
    run(
        *["g++", "-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", "-Wno-psabi", "-o", program],
        *["-I", CHECKOUT / "lib", "-I", CHECKOUT / "include"],
        CHECKOUT / "tests/support/count_allocations.cc",
        CHECKOUT / "build/lib/kernel/libunlimited-kernel.a",
        cwd=CHECKOUT,
    )
    return program


@pytest.mark.parametrize(
    ("method", "adapt"), [("differences", "0"), ("predict", "0"), ("search", "0"), ("auto", "1")]
)
def test_a_locked_stream_allocates_nothing(counter, method, adapt):
    acquiring, locked = map(int, run(counter, method, adapt, cwd=CHECKOUT).split())
    assert acquiring > 0
    assert locked == 0
