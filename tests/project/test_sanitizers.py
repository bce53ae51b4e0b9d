# SPDX-License-Identifier: GPL-3.0-or-later
"""Bad input and setters called while streaming are clean under the sanitizers."""

import pytest
from builds import CHECKOUT, run

pytestmark = pytest.mark.slow

BUILD = CHECKOUT / "build/sanitize"


@pytest.fixture(scope="module")
def stress():
    options = ["-DUNLIMITED_SANITIZE=ON", "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_CXX_FLAGS=-O1"]
    run("cmake", "-S", ".", "-B", BUILD, *options, cwd=CHECKOUT)
    run("cmake", "--build", BUILD, "--target", "stress", cwd=CHECKOUT)
    return BUILD / "tests/sanitize/stress"


@pytest.mark.usefixtures("stress")
def test_the_kernels_are_instrumented():
    symbols = run("nm", "--undefined-only", "lib/kernel/libunlimited-kernel.a", cwd=BUILD)
    assert "__asan_report_load" in symbols
    assert "__ubsan_handle_float_cast_overflow_abort" in symbols


@pytest.mark.parametrize(
    ("kind", "method", "spectrum", "delay"),
    [
        ("float", "differences", "fixed", "0"),
        ("complex", "differences", "fixed", "700"),
        ("float", "predict", "fixed", "700"),
        ("complex", "predict", "adapt", "0"),
        ("complex", "search", "fixed", "0"),
        ("float", "search", "adapt", "700"),
        ("float", "auto", "adapt", "0"),
        ("complex", "auto", "adapt", "700"),
        ("float", "auto", "fixed", "700"),
        ("complex", "auto", "fixed", "700"),
        ("complex", "auto", "fixed", "0"),
    ],
)
def test_streaming_while_settings_change(stress, kind, method, spectrum, delay):
    output = run(
        stress, kind, method, spectrum, delay, cwd=BUILD, UBSAN_OPTIONS="print_stacktrace=1"
    )
    assert "survived" in output
