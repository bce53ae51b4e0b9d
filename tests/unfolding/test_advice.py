# SPDX-License-Identifier: GPL-3.0-or-later
"""The advice names the cause of a failure, and following it works."""

import advice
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


@pytest.mark.parametrize("name", advice.MISTAKES)
def test_the_cause_is_named_and_the_remedy_works(name):
    mistake = advice.MISTAKES[name](np.random.default_rng(1))
    text = advised(mistake.folded, **mistake.settings).advice
    assert mistake.cause in text
    assert "samp_rate" not in text
    assert advice.cured(mistake, text) if mistake.truth is not None else not advice.remedy(text)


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
    assert records.is_whole(unlimited.unfold(y, **settings | advice.remedy(result.advice)), x)


def test_a_band_that_can_hide_a_tone_needs_a_start_from_rest():
    x, y, settings = case(2.5, 10, 8, start="rest")
    settings.update(start="blind", max_amplitude=20)
    text = advised(y, **settings).advice
    assert records.is_whole(unlimited.unfold(y, **settings | advice.remedy(text)), x)


def test_a_threshold_so_large_that_folds_pass_for_noise_is_named():
    x, y, settings = case(40, 30, 8)
    text = advised(y, **settings | {"threshold": 8}).advice
    assert advice.remedy(text) == {"threshold": 1}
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
    assert "NaN" in advised(y, **settings).advice


def test_a_real_radios_capture_is_called_clipped(shared_data):
    codes = np.fromfile(shared_data / "recordings/radiohead_433.92M_250k.cu8", np.uint8)
    y = ((codes - 128.0) / 128).view(complex)
    settings = {"threshold": 1, "samp_rate": 250e3, "max_freq": 30e3, "max_amplitude": 10}
    assert "clipped, not folded" in advised(y, **settings, bits=8).advice
    assert "clipped, not folded" in advised(y, **settings | {"threshold": None}).advice
