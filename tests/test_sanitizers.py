# SPDX-License-Identifier: GPL-3.0-or-later
"""Bad input and setters called while streaming are clean under the sanitizers."""

from itertools import product

import pytest
from builds import CHECKOUT, run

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


@pytest.mark.parametrize("delay", ["0", "700"])
@pytest.mark.parametrize(
    ("method", "spectrum"),
    [("differences", "fixed"), *product(["predict", "search", "auto"], ["fixed", "adapt"])],
)
@pytest.mark.parametrize("kind", ["float", "complex"])
def test_streaming_while_settings_change(stress, kind, method, spectrum, delay):
    output = run(
        stress, kind, method, spectrum, delay, cwd=BUILD, UBSAN_OPTIONS="print_stacktrace=1"
    )
    assert "survived" in output
