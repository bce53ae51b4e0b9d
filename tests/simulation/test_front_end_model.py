# SPDX-License-Identifier: GPL-3.0-or-later
"""The model's settling, filters and level errors, against a plain simulation on a fine grid."""

import numpy as np
import pytest
from flowgraphs import take
from gnuradio import unlimited
from scipy import signal

FINE, LENGTH = 1000, 400
TIME = np.arange(LENGTH)
INNER = slice(100, -40)
NO_FOLDS = 1e9


def slow(t):
    return 6 * np.sin(0.031 * t + 1) + 3 * np.sin(0.0877 * t)


def fast(t):
    """Many of its peaks fold and fold back between two samples."""
    return 1.1 * np.sin(2.2 * t) + 0.2 * np.sin(0.05 * t)


def steep(t):
    return 150 * np.sin(0.2 * t)


def ringing(decay, turn):
    """The settings and the impulse response of poles at -decay ± j turn."""
    t = np.arange(90 * FINE) / FINE
    envelope = np.hypot(decay, turn) / turn
    settings = {"settling": np.log(100 * envelope) / decay}
    settings["overshoot"] = np.exp(-np.pi * decay / turn)
    return settings, np.exp(-decay * t) * np.sin(turn * t), 0


def critical(time_constant):
    t = np.arange(round(25 * time_constant * FINE)) / FINE
    return {"settling": 6.638 * time_constant}, t * np.exp(-t / time_constant), 0


def decimator(cutoff):
    response = signal.firwin(32 * FINE + 1, 2 * cutoff / FINE, window=("kaiser", 8))
    return {"anti_alias": cutoff}, response, 16


def in_series(first, second):
    return first[0] | second[0], signal.fftconvolve(first[1], second[1]), first[2] + second[2]


CHAINS = {
    "settles in 2": critical(0.3),
    "settles in 7": critical(1),
    "rings": ringing(0.5, 0.4 * np.pi),
    "rings for long": ringing(0.2, 2),
    "decimator": decimator(0.45),
    "narrow decimator": decimator(0.15),
    "rings into a decimator": in_series(ringing(0.5, 1), decimator(0.4)),
}


def fold_counts(x, hysteresis):
    """A count changes only where the signal leaves ±1 around its level."""
    step = 2 - hysteresis
    least, most = np.floor((x - 1) / step) + 1, np.floor((x + 1) / step)
    last_certain = np.maximum.accumulate(np.where(least == most, np.arange(len(x)), 0))
    return most[last_certain]


def reference(wave, chain, times=TIME, hysteresis=0, transient=0):
    _, response, lead = CHAINS[chain]
    x = wave(np.arange((LENGTH + 20) * FINE) / FINE)
    taken = (2 - hysteresis) * fold_counts(x, hysteresis)
    if transient:
        ramp = np.r_[0.5, np.ones(round(transient * FINE) - 1), 0.5]
        taken = signal.fftconvolve(taken, ramp / ramp.sum())[: len(x)]
    y = signal.fftconvolve(x - taken, response / response.sum())
    return np.interp((times + lead) * FINE, np.arange(len(y)), y)


@pytest.mark.parametrize(("wave", "tolerance"), [(slow, 0.004), (fast, 0.015), (steep, 0.012)])
@pytest.mark.parametrize("chain", CHAINS)
def test_folds_fall_at_their_true_times(chain, wave, tolerance):
    y = unlimited.convert(wave(TIME), 1, **CHAINS[chain][0])
    # The reference has each fold's time to half a grid step, which costs up to 0.002 a fold. Both
    # are less exact where a peak only grazes the threshold.
    np.testing.assert_allclose(y[INNER], reference(wave, chain)[INNER], atol=tolerance)


@pytest.mark.parametrize("chain", ["rings", "decimator"])
@pytest.mark.parametrize("flaws", [{"hysteresis": 0.3}, {"transient": 0.7}], ids=str)
def test_hysteresis_and_the_transient_come_before_the_filters(chain, flaws):
    y = unlimited.convert(slow(TIME), 1, **CHAINS[chain][0], **flaws)
    np.testing.assert_allclose(y[INNER], reference(slow, chain, **flaws)[INNER], atol=0.002)


def test_jitter_samples_the_filtered_folds_early_and_late():
    times = unlimited.convert(TIME, NO_FOLDS, jitter=0.1, anti_alias=0.45)
    assert np.std(times - TIME) == pytest.approx(0.1, rel=0.15)
    y = unlimited.convert(slow(TIME), 1, jitter=0.1, anti_alias=0.45)
    np.testing.assert_allclose(y[INNER], reference(slow, "decimator", times)[INNER], atol=0.006)


@pytest.mark.parametrize("overshoot", [0, 1e-6, 0.05, 0.3, 0.7])
def test_a_fold_overshoots_and_settles_as_declared(overshoot):
    x, settings = 1 + 1e-3 * (TIME - 100), {"settling": 100, "overshoot": overshoot}
    passed = unlimited.convert(x, NO_FOLDS, **settings)
    error = (passed - unlimited.convert(x, 1, **settings)) / 2 - 1
    np.testing.assert_allclose(error[:101], -1, atol=1e-6)
    assert error.max() == pytest.approx(overshoot, rel=0.05, abs=1e-5)
    assert np.abs(error[200:]).max() <= 0.01001 < np.abs(error[170:]).max()


@pytest.mark.parametrize("settling", [1e-300, 1e-6])
def test_a_circuit_far_quicker_than_a_sample_is_the_ideal_one(settling):
    y = unlimited.convert(slow(TIME), 1, settling=settling, overshoot=0.5)
    np.testing.assert_allclose(y, unlimited.fold(slow(TIME), 1), atol=1e-4)


@pytest.mark.parametrize("length", [0, 1, 2, 31, 32, 33, 100])
def test_a_record_of_any_length_has_no_delay_and_keeps_its_ends(length):
    x = 4.1 + 0.02 * np.arange(length)
    y = unlimited.convert(x, 10, anti_alias=0.45)
    np.testing.assert_allclose(y, x, atol=1e-3 if 1 < length < 16 else 1e-5, rtol=0.001)
    assert len(y) == length


@pytest.mark.parametrize("others", [{}, {"anti_alias": 0.45}], ids=str)
def test_ac_coupling_is_one_pole_after_the_fold(others):
    direct = unlimited.convert(slow(TIME), 1, **others)
    expected = signal.lfilter([1, -1], [1, -np.exp(-2 * np.pi * 0.003)], direct)
    y = unlimited.convert(slow(TIME), 1, ac_coupling=0.003, offset=0.1, **others)
    np.testing.assert_allclose(y, expected + 0.1, atol=1e-12)


def level_errors(counts, **settings):
    x = 2 * counts * (1 + 1j)
    return unlimited.fold(x, 1) - unlimited.convert(x, 1, level_rms=0.05, **settings)


def test_level_errors_are_gaussian_and_independent():
    counts = np.arange(-5000, 5001)
    errors, others = level_errors(counts), level_errors(counts, level_seed=1)
    assert errors[counts == 0] == 0
    rows = [errors.real, errors.imag, others.real, np.roll(errors.real, 1), errors.real[::-1]]
    np.testing.assert_allclose(np.cov(rows) / 0.05**2, np.eye(5), atol=0.05)
    assert np.mean(np.abs(errors.real) > 0.1) == pytest.approx(0.0455, abs=0.007)


@pytest.mark.parametrize("others", [{}, {"transient": 0.9}, {"settling": 3}], ids=str)
def test_level_errors_belong_to_the_converter_whatever_the_signal_and_the_seed(others):
    counts = np.arange(-6, 7)
    table = level_errors(counts, level_seed=4).real
    x, flaws = slow(TIME), {"level_rms": 0.05, "level_seed": 4, "seed": 9}
    error = unlimited.convert(x, 1, **others) - unlimited.convert(x, 1, **others, **flaws)
    # With a transient or settling, each error comes in as its fold does.
    passed = unlimited.convert(x, NO_FOLDS, **others)
    count = (passed - unlimited.convert(x, 1, **others)) / 2
    np.testing.assert_allclose(error, np.interp(count, counts, table), atol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"settling": 8, "overshoot": 0.5},
        {"anti_alias": 0.45},
        {"ac_coupling": 0.01},
        {"level_rms": 0.1},
    ],
    ids=str,
)
def test_the_quantizer_leaves_room_for_what_the_front_end_adds_unless_told(settings):
    x = slow(np.arange(4000))
    y = unlimited.convert(x, 1, **settings)
    assert np.abs(y).max() > 1.05
    np.testing.assert_allclose(unlimited.convert(x, 1, 12, **settings), y, atol=3 / 2**12)
    clipped = unlimited.convert(x, 1, 12, headroom=0.03, **settings)
    np.testing.assert_array_equal(clipped, unlimited.quantize(y, 1.03, 12))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("filters", [{}, {"anti_alias": 0.45, "settling": 2}], ids=str)
def test_a_wild_sample_does_not_poison_the_filters(bad, filters):
    x, settings = slow(np.arange(1000)), filters | {"ac_coupling": 0.01, "level_rms": 0.02}
    clean = unlimited.convert(x, 1, **settings)
    x[200] = bad
    y = unlimited.convert(x, 1, **settings)
    lost = [200] if filters or not np.isfinite(bad) else []
    assert np.flatnonzero(~np.isfinite(y)).tolist() == lost
    np.testing.assert_array_equal(y[:168], clean[:168])
    np.testing.assert_allclose(y[600:], clean[600:], atol=1e-9)


def test_each_rail_has_its_own_front_end():
    settings = {"settling": 5, "overshoot": 0.2, "anti_alias": 0.4, "ac_coupling": 1e-3}
    y = unlimited.convert(slow(TIME) + 1j * fast(TIME), 1, iq_phase=0.1, iq_gain=0.2, **settings)
    leaning = np.cos(0.1) * fast(TIME) + np.sin(0.1) * slow(TIME)
    np.testing.assert_array_equal(y.real, unlimited.convert(slow(TIME), 1, **settings))
    np.testing.assert_allclose(y.imag, 1.2 * unlimited.convert(leaning, 1, **settings), atol=1e-9)


@pytest.mark.parametrize("peak", [0.9, 6])
def test_a_slew_limit_is_that_of_a_follower_on_a_fine_grid(peak):
    fine, rate = 256, 0.06 if peak < 1 else 0.5
    x = peak * np.sin((0.1 if peak < 1 else 0.03) * np.arange(400 * fine) / fine)
    followed = np.zeros(len(x))
    for k, target in enumerate(unlimited.fold(x, 1)[1:], 1):
        last = followed[k - 1]
        followed[k] = min(max(target, last - rate / fine), last + rate / fine)
    y = unlimited.convert(x[::fine], 1, slew_rate=rate)
    assert np.abs(np.diff(y)).max() == pytest.approx(rate, rel=1e-3)
    assert np.abs(y - followed[::fine])[100:-32].max() < 0.01


def test_the_folding_sources_truth_does_not_slew():
    def outputs(**model):
        source = unlimited.folding_source_f("tone", 1, 0.01, 3, 1, **model)
        return take(source, 500, np.float32, ports=2)

    (_, truth), (folded, beside) = outputs(), outputs(slew_rate=0.5)
    assert np.abs(np.diff(folded)).max() < 0.501
    assert np.abs(beside - truth)[32:].max() < 1e-3
