# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that are left out are found, reported, and repeat the run."""

import warnings

import numpy as np
import pytest
import records
import thresholds
from commands import tones
from gnuradio import unlimited
from gnuradio.unlimited._unfold.finding import Excerpts
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", thresholds.KINDS)
def test_a_record_unfolds_with_no_settings_and_again_with_those_found(kind):
    record = thresholds.KINDS[kind](np.random.default_rng(1))
    result = unlimited.unfold(record.folded)
    assert thresholds.on_the_signal(result, record)
    assert result.settings["threshold"] == pytest.approx(record.threshold, rel=0.005)
    assert result.settings["max_freq"] is not None
    again = unlimited.unfold(record.folded, **result.settings)
    np.testing.assert_array_equal(again.samples[result.locked], result.samples[result.locked])
    assert again.settings == result.settings


def test_codes_give_their_exact_threshold_centre_and_bits():
    x = tones(4000, iq=True)
    codes = np.round(128 * records.modulo(x, 8) + (127.5 + 127.5j))
    found = unlimited.unfold(codes).settings
    assert (found["threshold"], found["bits"]) == (128, 8)
    assert found["centre"] == 127.5 + 127.5j


def test_carriers_are_measured_in_the_rate_given():
    y = unlimited.convert(tones(8000, iq=True), 1, noise_rms=0.01)
    measured = unlimited.unfold(y, samp_rate=1e6).measured
    assert measured.carriers == pytest.approx((-23_700, 7310), abs=10)
    assert measured.peak == pytest.approx(6, abs=0.05)
    assert measured.noise_rms == pytest.approx(0.01, rel=0.1)


def test_a_band_is_measured_in_cycles_a_sample():
    x = records.scaled(records.noise(np.random.default_rng(0), (0.1, 0.15), 8000, iq=True), 20)
    result = unlimited.unfold(records.modulo(x, 10), threshold=1)
    assert result.measured.band == pytest.approx((0.1, 0.15), abs=0.003)
    assert result.measured.carriers == ()
    assert 0.09 < result.settings["min_freq"] < 0.1 < 0.15 < result.settings["max_freq"] < 0.16


def test_what_is_given_is_used():
    x = tones(4000)
    known = {"centre": 0.25, "max_amplitude": 77, "noise_rms": 0.02, "bits": 9}
    result = unlimited.unfold(records.modulo(x, 12) + 0.5, **known)
    assert result.settings.items() >= known.items()
    np.testing.assert_allclose(result.samples, x + 0.25, atol=0.001)


def test_all_channels_share_the_threshold_of_those_that_fold():
    x = np.outer([0.01, 0, 1, 0.1, 2], tones(3000))
    result = unlimited.unfold(records.modulo(x, 12), axis=1)
    np.testing.assert_allclose(result.samples, x, atol=0.001)
    assert result.measured.peak == pytest.approx(np.abs(x).max(), abs=0.001)


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (tones(3000), "never folded"),
        (np.clip(tones(3000), -2, 2), "clipped"),
        (np.random.default_rng(0).uniform(-1, 1, 1000), "No threshold was found"),
        (np.full(100, np.nan), "no finite samples"),
        (np.ones(100), "constant"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_without_folds_the_input_comes_back_unlocked(y, cause):
    with pytest.warns(unlimited.RecoveryWarning, match=cause):
        result = unlimited.unfold(y)
    np.testing.assert_array_equal(result.samples, np.nan_to_num(y))
    assert not result.locked.any()
    assert result.settings["threshold"] is None


def test_hertz_without_a_sample_rate_are_refused():
    with pytest.raises(ValueError, match="max_freq must be in cycles a sample"):
        unlimited.unfold(np.zeros(8), 1, max_freq=8e3)


def test_excerpts_stay_bounded_and_do_not_depend_on_the_cuts():
    x = np.arange(1_000_000.0)
    whole, cut = Excerpts(), Excerpts()
    whole.add(x, x, x > 0)
    for part in np.array_split(x, 777):
        cut.add(part, part, part > 0)
    np.testing.assert_equal(cut.stretches(), whole.stretches())
    np.testing.assert_array_equal(cut.opening()[0], x[:32768])
    assert [stretch[0, 0] for stretch in whole.stretches()] == list(range(0, len(x), 32768))


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(
    arrays(st.sampled_from(["f4", "f8", "c8", "c16", "u1"]), st.integers(0, 100)),
    st.sampled_from([{}, {"threshold": 1}, {"max_freq": 0.1, "max_amplitude": 5}]),
)
def test_any_input_gives_finite_samples_and_says_why_none_is_locked(y, known):
    with warnings.catch_warnings(action="ignore", category=unlimited.RecoveryWarning):
        result = unlimited.unfold(y, **known)
    assert result.samples.shape == y.shape
    assert np.isfinite(result.samples).all()
    assert result.advice or result.locked.any() or not len(y)


@pytest.mark.parametrize(
    ("level", "noise", "wrap"),
    [
        (1, 0.02, records.modulo),
        (0.99, 0.01, lambda x: records.modulo(x, 12)),
        (np.pi, 0.1, lambda x: np.angle(np.exp(1j * x))),
        (0, 1, lambda x: x % 360),
    ],
)
def test_a_signal_that_noise_alone_wraps_comes_back(level, noise, wrap):
    x = level + noise * np.random.default_rng(0).standard_normal(5000)
    result = unlimited.unfold(wrap(x))
    assert result.locked.all()
    assert np.ptp(result.samples - x) < noise / 10


def test_two_noisy_levels_are_not_taken_for_that():
    rng = np.random.default_rng(0)
    with pytest.warns(unlimited.RecoveryWarning, match="No threshold"):
        unlimited.unfold(rng.choice([-1, 1], 500).repeat(10) + rng.normal(0, 0.02, 5000))


@pytest.mark.parametrize("bits", [6, 8])
def test_a_tones_spurs_are_not_its_band_and_its_settings_can_be_planned(bits):
    x = 5 * np.sin(2 * np.pi * 3100 / 48e3 * np.arange(20_000))
    found = unlimited.unfold(0.73 * records.modulo(x, bits) + 0.1, samp_rate=48e3).settings
    assert (found["threshold"], found["centre"]) == (0.73, 0.1)
    assert 3100 < found["max_freq"] < 3400
    assert unlimited.plan(**found).feasible
