# SPDX-License-Identifier: GPL-3.0-or-later
"""A slow tone tells a fold's shape, the AC coupling and the levels, or what is wrong with it."""

import calibration as bench
import numpy as np
import pytest
from gnuradio import unlimited

TIME = np.arange(9000)
TONE = 9.6 * np.sin(2 * np.pi * 5.3e-4 * TIME)  # a fold every 63 samples
NOISY = {"threshold": 1, "noise_rms": bench.NOISE}


def learned(found):
    return {name for name in ("response", "pole", "level_errors") if getattr(found, name)}


@pytest.mark.slow
def test_an_iq_chain_unfolds_after_a_tone_with_every_fault():
    rng = np.random.default_rng(0)
    chain = bench.CHAIN | {"ac_coupling": 1e-4, "iq_gain": 0.04, "offset": 0.2}
    chain |= {"hysteresis": 0.1, "bits": 14}
    faults = {"distortion": 0.003, "drift": 0.02, "gaps": 3, "corrupt": 0.005}
    found = unlimited.calibrate(bench.tone_capture(rng, chain, 12_000, iq=True, **faults))
    assert found.pole == pytest.approx(np.exp(-2 * np.pi * 1e-4), abs=1e-5)
    assert found.step == pytest.approx(1.9 * 1.02, rel=0.003)
    assert found.iq_gain == pytest.approx(0.04, abs=0.005)
    assert found.centre == pytest.approx(0.2 + 0.2j, abs=0.002)
    assert found.noise_rms == pytest.approx(bench.NOISE, rel=0.05)
    assert found.scatter is None
    error, locked = bench.excess(rng, found, chain)
    assert error < 3
    assert locked > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flaw", "fields"),
    [
        ({"settling": 10, "overshoot": 0.55}, {"response"}),
        ({"transient": 0.4}, {"response"}),
        ({"ac_coupling": 3e-4}, {"pole"}),
        ({"level_rms": 0.02}, {"level_errors"}),
    ],
    ids=" ".join,
)
def test_only_the_flaw_that_is_there_is_stored_and_it_unfolds(flaw, fields):
    rng = np.random.default_rng(1)
    found = unlimited.calibrate(bench.tone_capture(rng, NOISY | flaw, 13_000))
    assert learned(found) == fields
    error, locked = bench.excess(rng, found, NOISY | flaw)
    assert error < 2
    assert locked > 0.95


def test_a_sharp_edge_with_a_slow_tail_is_not_instant():
    y = unlimited.convert(TONE, **NOISY)
    y = np.convolve(y, np.r_[0.98, 0.02 * 0.3 * 0.7 ** np.arange(30)], "valid")
    found = unlimited.calibrate(y)
    times = np.arange(len(found.response)) / found.response_density - found.response_lead
    shape = np.interp([-0.5, 0.5, 1.5, 2.5], times, found.response)
    assert shape == pytest.approx([0, 0.98, 0.986, 0.9902], abs=0.001)


def test_levels_keep_their_counts_across_gaps():
    levels = 2.0 * np.arange(-5, 6) + 0.04 * np.cos(np.arange(11) ** 2)
    y = TONE - levels[np.rint(TONE / 2).astype(int) + 5]
    y += 0.003 * np.random.default_rng(2).standard_normal(len(y))
    found = unlimited.calibrate(y[TIME % 1500 > 370])
    assert found.first_level == -5
    subtracted = found.step * np.arange(-5, 6) + found.level_errors - found.centre
    assert subtracted == pytest.approx(levels, abs=0.004)


@pytest.mark.parametrize(
    "y",
    [
        pytest.param(unlimited.fold(TONE, 1), id="ideal"),
        pytest.param(unlimited.convert(TONE, 1, 7), id="quantized without noise"),
        pytest.param(unlimited.convert(TONE, 1, 8, 0.02, 0.2), id="noise and hysteresis"),
        pytest.param(
            unlimited.fold(TONE + 0.03 * np.random.default_rng(3).standard_normal(len(TONE)), 1),
            id="a comparator that chatters",
        ),
        pytest.param(np.where(TIME % 11, unlimited.convert(TONE, **NOISY), 0), id="dropouts"),
    ],
)
def test_a_plain_converter_stores_no_fitted_noise(y):
    found = unlimited.calibrate(y)
    assert (learned(found), found.advice) == (set(), "")
    assert "instant" in str(found)


def test_a_faster_signal_beside_the_tone_is_not_taken_for_noise():
    found = unlimited.calibrate(unlimited.convert(TONE + 0.03 * np.sin(0.3 * TIME), **NOISY))
    assert found.noise_rms == pytest.approx(bench.NOISE, rel=0.1)
    assert "not measured" in found.advice
    assert "instant" not in str(found)


@pytest.mark.parametrize(
    ("x", "change"),
    [
        pytest.param(9.6 * np.sin(0.014 * TIME[:2000]), "times slower", id="fast"),
        pytest.param(9.6 * np.sin(0.009 * TIME[:2000]), "lower the tone's", id="unsettled"),
        pytest.param(TONE[:2000], "record 400", id="short"),
        pytest.param(0.9 * np.sin(0.003 * TIME[:2000]), "several thresholds", id="small"),
        pytest.param(0.03 * TIME[:3000], "less than a period", id="ramp"),
        pytest.param(TONE * np.sin(0.002 * TIME) * 1.3, "not a steady tone", id="modulated"),
    ],
)
def test_a_poor_tone_says_what_to_change(x, change):
    found = unlimited.calibrate(unlimited.convert(x, settling=12, overshoot=0.4, **NOISY))
    assert not found.conclusive
    assert change in found.reason


def test_random_fold_sizes_are_no_level_errors():
    rng = np.random.default_rng(4)
    steps = np.diff(np.rint(TONE / 2), prepend=0) * rng.normal(2, 0.05, len(TONE))
    found = unlimited.calibrate(TONE - np.cumsum(steps) + rng.normal(0, 0.003, len(TONE)))
    assert learned(found) == set()
    assert float(found.advice.split("step_rms=")[1][:-1]) == pytest.approx(0.05, rel=0.2)


@pytest.mark.slow
def test_non_linearity_and_clipping_are_named():
    y = unlimited.convert(TONE, **NOISY)
    bent = unlimited.calibrate(y - 0.05 * y**3)
    assert "not linear" in bent.advice
    assert learned(bent) == set()
    assert bent.step == pytest.approx(1.9, abs=0.01)
    y = unlimited.convert(TONE, anti_alias=0.45, **NOISY)
    assert "clips" in unlimited.calibrate(np.clip(y, -1.03, 1.03)).advice


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")
def test_level_errors_bring_a_real_converter_closer_to_its_sine(shared_data):
    errors = bench.level_gains(np.loadtxt(shared_data / "hardware/logged_sine_slow.txt"))
    assert errors["all"][0] < 0.85 * errors["none"][0]
