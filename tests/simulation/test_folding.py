# SPDX-License-Identifier: GPL-3.0-or-later
"""Folding is the centred modulo, exactly."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio import unlimited

THRESHOLDS = [1.0, 0.4, 0.1, np.pi, 1.9999999, 2.0**15, 3e-30, 7e29]


def exact_fold(x, threshold):
    half = Fraction(float(x.dtype.type(threshold)))
    return [float((Fraction(float(value)) + half) % (2 * half) - half) for value in x]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_exact_at_and_beside_both_ends_of_every_fold(dtype, threshold):
    edges = (np.r_[-41:42, 1001, -99_999] * float(dtype(threshold))).astype(dtype)
    x = np.r_[edges, np.nextafter(edges, dtype(np.inf)), np.nextafter(edges, dtype(-np.inf))]
    assert unlimited.fold(x, threshold).tolist() == exact_fold(x, threshold)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_exact_from_denormals_to_the_largest_number(dtype, threshold):
    rng, limits = np.random.default_rng(1), np.finfo(dtype)
    anywhere = 2.0 ** rng.uniform(limits.minexp - 20, limits.maxexp - 1, 600)
    near_the_last_bit = threshold * 2.0 ** rng.uniform(0, min(60, limits.nmant + 4), 900)
    x = (np.r_[anywhere, near_the_last_bit, limits.max] * rng.choice([-1, 1], 1501)).astype(dtype)
    assert unlimited.fold(x, threshold).tolist() == exact_fold(x, threshold)


def test_the_upper_end_folds_to_the_lower():
    assert unlimited.fold([-0.4, 0.4], 0.4).tolist() == [-0.4, -0.4]


def test_non_finite_samples_give_nan_and_leave_their_neighbours_alone():
    y = unlimited.fold([2.5, np.nan, np.inf, -np.inf, -2.5], 1)
    np.testing.assert_array_equal(y, [0.5, np.nan, np.nan, np.nan, -0.5])
