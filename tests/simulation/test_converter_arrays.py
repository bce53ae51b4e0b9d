# SPDX-License-Identifier: GPL-3.0-or-later
"""`fold` and `quantize` take whatever NumPy takes, and say what is wrong with the rest."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from gnuradio import unlimited

pytestmark = pytest.mark.parametrize(
    "function", [unlimited.fold, partial(unlimited.quantize, bits=5)], ids=["fold", "quantize"]
)

X = np.random.default_rng(3).uniform(-3, 3, 2400)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_length_and_alignment_agrees_with_single_samples(function, dtype):
    x = X.astype(dtype)
    single = np.array([function(value, 0.7) for value in x])
    for start in range(9):
        for length in [0, 1, 3, 7, 8, 9, 31, 33, 1023, 1025, 2053]:
            span = slice(start, start + length)
            np.testing.assert_array_equal(function(x[span], 0.7), single[span])


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_i_and_q_are_two_converters(function, dtype):
    x = X.view(complex).astype(dtype)
    y = function(x, 0.7)
    assert y.dtype == dtype
    np.testing.assert_array_equal(y, function(x.real, 0.7) + 1j * function(x.imag, 0.7))


def test_shape_survives_any_memory_layout(function):
    cube, expected = X.reshape(6, 20, 20), function(X, 0.7).reshape(6, 20, 20)
    unaligned = np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(cube.shape)
    for x in (cube, np.asfortranarray(cube), cube.astype(">f8"), unaligned, cube.tolist()):
        np.testing.assert_array_equal(function(x, 0.7), expected)
    np.testing.assert_array_equal(function(cube[::-2, 3], 0.7), expected[::-2, 3])
    assert function(0.3, 0.7).shape == ()


def test_integers_are_taken_unscaled_in_double_precision(function):
    y = function(np.array([3, -20_000], np.int16), 7.5)
    assert y.dtype == np.float64
    np.testing.assert_array_equal(y, function([3.0, -20_000.0], 7.5))


def test_masked_samples_become_nan(function):
    assert np.isnan(function(np.ma.array([1, 2], mask=[0, 1]), 7.5)).tolist() == [False, True]


def test_suitable_input_is_neither_copied_nor_changed(function):
    x = np.full(500_000, 2.5, np.float32)
    tracemalloc.start()
    function(x, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert x.nbytes <= peak < 1.1 * x.nbytes
    assert np.all(x == 2.5)


@pytest.mark.parametrize("threshold", [0, -1, np.nan, np.inf, 1e-40, 1e31])
def test_an_invalid_threshold_is_refused_by_name(function, threshold):
    with pytest.raises(ValueError, match="threshold must be from"):
        function([], threshold)


@pytest.mark.parametrize("values", [["1"], None, [True]])
def test_what_is_not_numbers_is_refused_by_name(function, values):
    with pytest.raises(ValueError, match=r"^[xy] must hold real or complex numbers"):
        function(values, 1)
