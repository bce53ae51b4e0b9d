# SPDX-License-Identifier: GPL-3.0-or-later
"""Folds that differ in shape are measured, freed in the fit, and forecast."""

from dataclasses import replace

import boards
import front_ends
import numpy as np
import pytest
from gnuradio import unlimited
from scipy.special import ndtr

NOISE = 3e-4
CARD = {"threshold": 1, "noise_rms": NOISE, "anti_alias": 0.45}
SLEWING = CARD | {"slew_rate": 1.2}
TONE = 9.6 * np.sin(0.0024 * np.arange(15_000))
K = np.arange(6000)
SIGNAL = (6 * np.sin(0.017 * K) + 3 * np.sin(0.0063 * K)) * ndtr((K - 700) / 100)


@pytest.fixture(scope="module")
def found():
    return unlimited.calibrate(unlimited.convert(TONE, **SLEWING), 192e3)


@pytest.fixture(scope="module")
def good():
    return unlimited.calibrate(unlimited.convert(TONE, **CARD, ac_coupling=1e-4))


def excess(samples, x=SIGNAL):
    return boards.excess(samples[32:-32], x[32:-32], NOISE)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")
def test_free_folds_come_back_at_the_noise_and_rigid_ones_do_not(found):
    y = unlimited.convert(SIGNAL, **SLEWING, seed=1)
    free = unlimited.unfold(y, calibration=found)
    assert found.noise_rms == pytest.approx(NOISE, rel=0.1)
    assert free.locked.mean() > 0.99
    assert excess(free.samples) < 3
    assert excess(unlimited.unfold(y, calibration=replace(found, scatter=None)).samples) > 10


def test_a_stream_gives_the_same_however_it_is_cut(found):
    y = unlimited.convert(SIGNAL, **SLEWING, seed=1)
    whole = front_ends.streamed(y, calibration=found).samples
    unfolder = unlimited.ChunkedUnfolder(y.dtype, calibration=found)
    pieces = [unfolder.process(part) for part in np.array_split(y, 37)] + [unfolder.finish()]
    assert np.array_equal(np.concatenate([piece.samples for piece in pieces]), whole)
    assert excess(whole) < 3


def test_a_stream_that_opens_in_silence_keeps_that_level(found):
    x = 9 * np.sin(0.0011 * np.clip(K - 200, 0, None)) ** 3
    result = front_ends.streamed(unlimited.convert(x, **SLEWING), calibration=found)
    assert np.abs(result.samples - x).max() < 0.1


def test_folds_of_one_shape_stay_rigid(good):
    assert good.scatter is None


def test_a_corner_that_has_drifted_is_refined_on_the_record(good):
    x = 8 * np.sin(0.002 * np.arange(60_000))
    chain = {"anti_alias": 0.45, "ac_coupling": 1.05e-4}
    result = unlimited.unfold(unlimited.convert(x, **CARD | chain), calibration=good, max_freq=1e-3)
    truth, stale = (
        unlimited.convert(x, 1e9, **chain | {"ac_coupling": corner}) for corner in (1.05e-4, 1e-4)
    )
    assert np.std(result.samples - truth) < np.std(stale - truth) / 10


def test_a_nan_in_every_third_sample_is_bridged(good):
    chain = {"anti_alias": 0.45, "ac_coupling": 1e-4}
    x = 5 * np.sin(0.01 * np.arange(3000))
    y = unlimited.convert(x, **CARD | chain)
    clean = unlimited.unfold(y, calibration=good).samples
    y[1000:2000:3] = np.nan
    result = unlimited.unfold(y, calibration=good)
    assert result.repaired.sum() >= 330
    assert np.abs(result.samples - clean).max() < 20 * NOISE


@pytest.mark.slow
def test_the_forecast_holds_for_its_own_sine_after_a_long_tone():
    tone = 9.6 * np.sin(0.0024 * np.arange(60_000))
    found = unlimited.calibrate(unlimited.convert(tone, **CARD), 192e3)
    outlook = found.outlook(1003)
    x = outlook.largest_amplitude * np.sin(2 * np.pi * 1003 / 192e3 * K)
    result = unlimited.unfold(unlimited.convert(x, **CARD), calibration=found)
    assert 2 / np.abs(np.diff(x)).max() == pytest.approx(outlook.spacing, rel=0.01)
    assert result.locked.mean() > 0.98
    assert excess(result.samples, x) < max(outlook.error, 0) + 6
    assert "dB over a conventional converter at best" in str(found)


def test_a_board_that_cannot_win_says_so_and_why(found):
    outlook = found.outlook(20e3)
    assert outlook.gain < 0
    assert "cannot beat a conventional converter" in outlook._rows()["gain"]
    assert outlook.limit.startswith("the folds")


def test_a_forecast_needs_a_tone_and_a_frequency_in_range(found):
    with pytest.raises(ValueError, match="frequency must be"):
        found.outlook(1e5)
    with pytest.raises(ValueError, match="slow tone"):
        replace(found, extent=None).outlook()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")
@pytest.mark.parametrize("chain", ["cheap_100k_12bit", "cheap_card_192k", "fast_card_192k"])
def test_an_uncalibrated_capture_does_not_lock_on_wrong_counts(shared_data, chain):
    data = np.load(shared_data / f"real/circuit/{chain}.npz")
    name = max((key[2:] for key in data if key.startswith("y_")), key=lambda n: data[f"y_{n}"].size)
    for threshold in (None, 0.92, 1):
        result = unlimited.unfold(data[f"y_{name}"] * data["lsb"], threshold)
        assert not boards.locks_wrongly(result, data[f"x_{name}"])
