# SPDX-License-Identifier: GPL-3.0-or-later
"""`unwrap` stands in for numpy.unwrap, and goes further where the phase is clearly steeper."""

import inspect
from functools import partial

import numpy as np
import pytest
import recordings
from gnuradio import unlimited
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

K = np.arange(6000)
quick = settings(max_examples=150, deadline=None, derandomize=True, database=None)
in_turns = partial(unlimited.unwrap, period=1)


def wrapped(x):
    return x - np.round(x)


def noise(rms, count=None, seed=0):
    return np.random.default_rng(seed).normal(0, rms, count or len(K))


def assert_follows(x, p=None):
    p = wrapped(x) if p is None else p
    result, known = in_turns(p), ~np.isnan(p)
    assert np.isnan(result[~known]).all()
    np.testing.assert_allclose(result[known], (x - x[known][0] + p[known][0])[known], atol=1e-6)


def assert_as_numpy(p, *arguments, **options):
    ours, theirs = unlimited.unwrap(p, *arguments, **options), np.unwrap(p, *arguments, **options)
    assert (type(ours), ours.dtype, ours.shape) == (np.ndarray, theirs.dtype, theirs.shape)
    exact = ours.dtype.kind != "f"
    np.testing.assert_allclose(
        ours, theirs, rtol=0, atol=0 if exact else 2e3 * np.finfo(ours.dtype).eps
    )


def test_the_signature_is_numpys():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (unlimited.unwrap, np.unwrap))
    assert [(p.name, p.kind, p.default) for p in ours] == [
        (p.name, p.kind, p.default) for p in theirs
    ]


@pytest.mark.parametrize(
    ("p", "options"),
    [
        (np.linspace(0, np.pi, 5) + np.pi * (np.arange(5) >= 3), {}),
        ([0, 1, 2, -1, 0], {"period": 4}),
        ([1, 2, 3, 4, 5, 6, 1, 2, 3], {"period": 6}),
        ([2, 3, 4, 5, 2, 3, 4, 5], {"period": 4}),
        (np.mod(np.linspace(0, 720, 19), 360) - 180, {"period": 360}),
        ([0, np.pi, 0, -np.pi, 2 * np.pi, np.nextafter(np.pi, 0)], {}),
        ([0, 75, 150, 225, 50], {"period": 250, "discont": 140}),
        (np.array([0, 4, 0, 6], np.float16), {}),
        (np.array([0, 4, 0, 6], np.longdouble), {}),
        (np.array([0, 4, 0, 6], ">f8"), {}),
        (np.array([0, 4, 0, 6], np.int16), {}),
        ([True, False], {}),
        ([], {}),
        ([7.0], {}),
        (np.empty((0, 3)), {"axis": 0}),
        (np.empty((0, 3), int), {"period": 4}),
    ],
)
def test_numpys_documented_cases_and_odd_types_come_out_as_there(p, options):
    assert_as_numpy(p, **options)


@quick
@given(st.data(), st.sampled_from(["f4", "f8", "i2", "i4", "i8"]), st.none() | st.integers(0, 12))
def test_any_small_array_comes_out_as_in_numpy(data, dtype, discont):
    # Multiples of a quarter are exact in any type, and often lie half a period apart.
    quarters = data.draw(
        arrays.arrays(int, arrays.array_shapes(min_side=0), elements=st.integers(-80, 80))
    )
    p = (quarters / 4).astype(dtype)
    axis = data.draw(st.integers(-p.ndim, p.ndim - 1))
    assert_as_numpy(p, discont, axis, period=data.draw(st.sampled_from([2 * np.pi, 2.5, 7, 8])))


@settings(quick, max_examples=25)
@given(st.integers(0, 10**6), st.floats(0.01, 2), st.floats(0, 0.3))
def test_the_first_sample_is_kept_and_the_others_move_by_whole_periods(seed, size, holes):
    p = wrapped(np.cumsum(noise(size, 200, seed)))
    p[np.random.default_rng(seed).random(200) < holes] = np.nan
    known = ~np.isnan(p)
    moves = (in_turns(p) - p)[known]
    assert moves[0] == 0
    np.testing.assert_allclose(moves, np.round(moves), atol=1e-9)


@pytest.mark.parametrize(
    ("p", "options"),
    [(1.0, {}), ([1.0, 2], {"axis": 1}), ([1.0], {"axis": 0.5}), (["a", "b"], {}), ([1j, 2], {})],
)
def test_it_raises_what_numpy_raises(p, options):
    with pytest.raises((ValueError, TypeError)) as theirs:
        np.unwrap(p, **options)
    with pytest.raises(theirs.type):
        unlimited.unwrap(p, **options)


def test_integers_beyond_double_precision_are_exact():
    x = 2**62 + 1 + np.arange(50) * 1001
    assert np.array_equal(unlimited.unwrap(x[0] + (x - x[0]) % 4096, period=4096), x)
    top = np.array([2**64 - 3, 2**64 - 8], np.uint64)
    assert unlimited.unwrap(top, period=6).tolist() == [2**64 - 3, 2**64 - 2]


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint32])
def test_a_type_that_cannot_hold_the_result_is_widened(dtype):
    period = 1 << np.iinfo(dtype).bits
    x = np.arange(100) * -(period // 7)
    assert np.array_equal(unlimited.unwrap(x.astype(dtype), period=period), x)


def test_a_result_beyond_64_bits_is_refused():
    with pytest.raises(OverflowError, match="64 bits"):
        unlimited.unwrap([2**63 - 1, 2**63 - 4], period=4)


def test_masked_samples_are_holes_and_stay_masked():
    x = np.arange(200).reshape(2, 100).T * 3
    mask = np.zeros(x.shape, bool)
    mask[40:50, 1] = True
    result = unlimited.unwrap(
        np.ma.array(np.where(mask, -99, x % 10), mask=mask), axis=0, period=10
    )
    assert np.array_equal(result.mask, mask)
    assert np.array_equal((x - x[0])[~mask], result.compressed())


@pytest.mark.parametrize("top", [0.8, 1.0, 2.6])
@pytest.mark.parametrize("rms", [3e-4, 0.02])
def test_an_encoder_is_followed_as_it_spins_up(top, rms):
    x = np.cumsum(np.minimum(K / 2000, 1) * top) + noise(rms)
    assert_follows(x)
    p = wrapped(x)
    p[3000:3020] = p[4000] = np.nan
    assert_follows(x, p)


def test_a_shaft_that_comes_to_rest_was_turning_before():
    assert_follows(np.cumsum(0.7 * np.clip(2 - K / 2000, 0, 1)) + noise(1e-3))


def test_a_vibration_is_followed_from_its_steepest_point():
    assert_follows(30 * np.sin(0.11 * K) + noise(0.01))


def test_nothing_pulls_a_drift_back_after_a_burst():
    burst = 4 * np.exp(-(((K - 3000) / 40) ** 2)) * np.sin(0.5 * K)
    assert_follows(0.3 * K + burst + noise(0.01))


@pytest.mark.parametrize("draw", ["uniform", "standard_cauchy", "normal"])
def test_steps_that_no_model_explains_come_out_as_in_numpy(draw):
    assert_as_numpy(np.cumsum(getattr(np.random.default_rng(1), draw)(size=3000)) % 1, period=1)


@pytest.mark.parametrize("length", [1, 3, 40, 500])
def test_a_steady_slope_carries_across_a_hole(length):
    x = 0.31 * K + noise(0.02)
    p = wrapped(x)
    p[:3] = p[2000 : 2000 + length] = p[-2:] = np.nan
    assert_follows(x, p)


def test_a_hole_in_a_wandering_phase_is_crossed_by_the_shortest_way():
    p = wrapped(np.cumsum(noise(0.05)))
    p[1000:1400], p[3000] = np.nan, np.inf
    known, result = np.isfinite(p), in_turns(p)
    assert result[3000] == np.inf
    np.testing.assert_allclose(result[known], np.unwrap(p[known], period=1), atol=1e-9)
    assert np.isnan(in_turns([np.nan] * 3)).all()


def test_each_row_is_unwrapped_as_if_alone():
    x = np.array([0.1 * K, 30 * np.sin(0.11 * K), np.cumsum(np.minimum(K / 2000, 0.8))])[:, :3000]
    np.testing.assert_allclose(in_turns(wrapped(x).T, axis=0), x.T, atol=1e-6)


def test_a_discont_above_half_a_period_is_the_only_rule():
    assert_as_numpy(wrapped(np.cumsum(np.minimum(K / 2000, 0.8))), 0.6, period=1)


def test_real_phase_is_numpys_where_that_is_right_and_goes_further(shared_data):
    phases = recordings.load(shared_data / "real/phase.npz")
    for x in phases.values():
        assert_follows(recordings.sized(x, 0) / 2)
    for name, db in [("encoder", 30), ("fm", 18), ("fibre_event", 10)]:
        assert_follows(recordings.sized(phases[name], db) / 2)
