# SPDX-License-Identifier: GPL-3.0-or-later
"""The advice names the cause of a failure, and following it works."""

import advice
import mistakes
import numpy as np
import pytest
import records
from gnuradio import unlimited
from unfolding import case


def advised(y, **settings):
    with pytest.warns(unlimited.RecoveryWarning) as caught:
        result = unlimited.unfold(y, **settings)
    assert [(str(w.message), w.filename) for w in caught] == [(result.advice, __file__)]
    return result


@pytest.mark.slow
@pytest.mark.parametrize("name", mistakes.MISTAKES)
def test_the_cause_is_named_and_the_remedy_works(name):
    mistake = mistakes.MISTAKES[name](np.random.default_rng(1))
    result = advised(mistake.folded, **mistake.settings)
    score = advice.score(mistake, result)
    assert not score["missed"]
    assert not score["false"]
    assert score["cured"] == (mistake.truth is not None)
    assert "samp_rate" not in result.advice


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")
@pytest.mark.parametrize("name", mistakes.REAL)
def test_nothing_false_is_said_of_real_input(name):
    mistake = mistakes.REAL[name](np.random.default_rng(1))
    assert not advice.score(mistake, unlimited.unfold(mistake.folded, **mistake.settings))["false"]


def test_the_advice_is_also_given_as_data():
    _, y, settings = case(bits=8)
    result = advised(y, **settings | {"threshold": 1.3})
    assert result.findings == (unlimited.Finding("threshold", {"step": 2}, {"threshold": 1}, True),)


def test_a_guess_is_worded_as_one():
    y = np.random.default_rng(0).uniform(-1, 1, 9000)
    result = advised(y, threshold=1)
    assert "No cause was found. The input may be" in result.advice
    assert [f.certain for f in result.findings if f.cause == "too_hard"] == [False]


def test_a_remedy_that_only_follows_merged_folds_is_not_advised():
    x = 14 * np.sin(0.095 * np.arange(20_000))
    y = unlimited.convert(x, 1, noise_rms=0.003, settling=5, overshoot=0.2, anti_alias=0.45)
    result = advised(y, threshold=1, max_freq=0.016, max_amplitude=16)
    assert not advice.remedy(result)
    assert "calibrate" in result.advice


def test_declared_gaps_that_leave_no_time_to_learn_call_for_settings():
    _, y, _ = case(12, 30, 8, length=16_000)
    kept = np.arange(len(y)).reshape(-1, 400)[:, :180]

    def unfolded(**settings):
        unfolder, parts = unlimited.ChunkedUnfolder(float, 1, **settings), []
        for piece in kept:
            unfolder.restart()
            parts.append(unfolder.process(y[piece]))
        parts.append(unfolder.finish())
        return np.concatenate([part.locked for part in parts]).mean(), parts[-1]

    with pytest.warns(unlimited.RecoveryWarning):
        locked, last = unfolded()
    assert locked < 0.5
    assert unfolded(**advice.remedy(last))[0] > 0.98


@pytest.mark.filterwarnings("error")
def test_a_record_that_locks_whole_gets_none():
    _, y, settings = case()
    y[5000] = np.nan
    assert unlimited.unfold(y, **settings).advice == ""


def test_it_looks_where_a_long_record_lost_lock():
    x, _, settings = case(oversampling=12, length=200_000)
    x *= 1 + 5 * np.exp(-(((np.arange(len(x)) - 150_000) / 1500) ** 2))
    y = records.modulo(x, 6)
    result = advised(y, **settings)
    assert 0.9 < result.locked.mean() < 1
    assert "bound is too small" in result.advice
    assert records.is_whole(unlimited.unfold(y, **settings | advice.remedy(result)), x)


def test_a_band_that_can_hide_a_tone_needs_a_start_from_rest():
    x, y, settings = case(2.5, 10, 8, start="rest")
    settings.update(start="blind", max_amplitude=20)
    changes = {k: v for f in advised(y, **settings).findings for k, v in f.settings.items()}
    assert records.is_whole(unlimited.unfold(y, **settings | changes), x)


def test_a_threshold_so_large_that_folds_pass_for_noise_is_named():
    x, y, settings = case(40, 30, 8)
    assert advice.remedy(advised(y, **settings | {"threshold": 8})) == {"threshold": 1}
    assert unlimited.unfold(x, **settings | {"threshold": 80}).advice == ""


@pytest.mark.parametrize("known", [{"threshold": 1, "max_freq": 0.005, "max_amplitude": 8}, {}])
def test_droop_from_ac_coupling_calls_for_a_calibration(known):
    x = case(100, 8, length=8000).truth
    result = advised(unlimited.convert(x, 1, noise_rms=0.003, ac_coupling=1e-3), **known)
    assert "AC coupling" in result.advice
    assert "calibrate" in result.advice


def test_long_runs_of_nan_are_named():
    _, y, settings = case()
    y[5000:5500] = np.nan
    assert "NaN or infinite, up to 500 in a row" in advised(y, **settings).advice
    y[5000:9000:2], y[5001:9000:2] = np.nan, 0
    assert "up to 1 in a row" in advised(y, **settings).advice


def test_a_real_radios_capture_is_called_clipped(shared_data):
    codes = np.fromfile(shared_data / "recordings/radiohead_433.92M_250k.cu8", np.uint8)
    y = ((codes - 128.0) / 128).view(complex)
    settings = {"threshold": 1, "samp_rate": 250e3, "max_freq": 30e3, "max_amplitude": 10}
    assert "clipped, not folded" in advised(y, **settings, bits=8).advice
    assert "clipped, not folded" in advised(y, **settings | {"threshold": None}).advice
