# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantizing rounds to the paper's mid-rise set, and saturates."""

import numpy as np
import pytest
from gnuradio import unlimited


def reference(y, threshold, bits):
    step = 2 * float(y.dtype.type(threshold)) / 2**bits
    cell = np.clip(np.floor(y.astype(float) / step), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return ((cell + 0.5) * step).astype(y.dtype)


def test_three_bits_give_the_papers_set():
    levels = np.unique(unlimited.quantize(np.linspace(-2, 2, 999), 1, 3))
    assert (levels * 8).tolist() == [-7, -5, -3, -1, 1, 3, 5, 7]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("threshold", [1.0, 0.4, 1.01, 3e-30, 7e29])
def test_matches_the_reference_and_keeps_its_own_levels(dtype, threshold):
    y = (np.random.default_rng(2).uniform(-1.2, 1.2, 5003) * threshold).astype(dtype)
    for bits in range(1, 25):
        levels = unlimited.quantize(y, threshold, bits)
        np.testing.assert_array_equal(levels, reference(y, threshold, bits))
        np.testing.assert_array_equal(unlimited.quantize(levels, threshold, bits), levels)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_saturates_and_passes_nan(dtype):
    y = np.tile(np.array([1, -1, 3e38, -np.inf, np.inf, np.nan, 0.0, -0.0, -1e-40], dtype), 5)
    expected = np.tile([0.75, -0.75, 0.75, -0.75, 0.75, np.nan, 0.25, 0.25, -0.25], 5)
    np.testing.assert_array_equal(unlimited.quantize(y, 1, 2), expected)


@pytest.mark.parametrize("bits", [0, 25, -1, 2.5, np.nan, 2**40])
def test_invalid_bits_are_refused_by_name(bits):
    block = unlimited.quantizer_ff(1, 8)
    for attempt in (
        lambda: unlimited.quantize([], 1, bits),
        lambda: unlimited.quantizer_cc(1, bits),
        lambda: block.set_bits(bits),
    ):
        with pytest.raises(ValueError, match=r"bits must be .* 1 to 24"):
            attempt()
    assert block.bits() == 8
