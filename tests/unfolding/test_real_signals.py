# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals with onsets, spikes and silences, which take the adaptive decoder."""

import signal
import threading
import time

import numpy as np
import pytest
import recordings
import records
from gnuradio import unlimited
from scipy.signal import lfilter, resample_poly

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")


def syllables(db, iq=False, seed=0, length=12_000):
    """Resonances that are struck in bursts, between silences."""
    rng, k = np.random.default_rng(seed), np.arange(length)
    struck = (k % 90 == 0) * np.maximum(np.sin(2 * np.pi * k / 3000), 0) ** 2
    drive = lfilter(np.hanning(7), 1, struck) + 2e-4 * rng.standard_normal(length)
    x = sum(lfilter([1], [1, -0.96 * np.exp(1j * turn)], drive) for turn in (0.35, 0.8))
    return recordings.sized(x if iq else x.imag, db)


def streamed(y, delay, chunk=None, **settings):
    stream = unlimited.ChunkedUnfolder(y.dtype, 1, delay=delay, **settings)
    chunk = chunk or len(y)
    parts = [stream.process(y[k : k + chunk]) for k in range(0, len(y), chunk)] + [stream.finish()]
    return np.concatenate([p.samples for p in parts]), np.concatenate([p.locked for p in parts])


def wrong(samples, locked, x):
    return records.locked_but_wrong(records.fold_errors(samples, x), locked)


@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("delay", [None, "auto", 600])
def test_bursts_come_back_well_beyond_plain_unwrapping(iq, delay):
    x = syllables(11, iq)
    y = records.modulo(x, 10)
    assert recordings.share_right(recordings.plainly(y), x) < 0.7
    if delay is None:
        result = unlimited.unfold(y, 1)
        samples, locked = result.samples, result.locked
    else:
        samples, locked = streamed(y, delay)
    assert np.mean(records.fold_errors(samples, x) == 0) > 0.99
    assert locked.mean() > 0.75
    assert wrong(samples, locked, x) == 0


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 20, 300, 5000])
def test_the_chunks_do_not_matter(delay):
    y = records.modulo(syllables(22, length=8000), 10)
    y[[1000, 4100, 4101]] = y[6000:6050] = np.nan
    whole = streamed(y, delay)
    for chunk in (1, 997):
        np.testing.assert_array_equal(streamed(y, delay, chunk), whole)


@pytest.mark.slow
@pytest.mark.parametrize("db", [25, 35, 50])
@pytest.mark.parametrize("iq", [False, True])
def test_hopeless_bursts_stay_in_range_and_the_silence_between_them_locks(db, iq):
    x = syllables(db, iq)
    result = unlimited.unfold(records.modulo(x, 12), 1)
    assert np.abs(result.samples).max() < 4 * np.abs(x).max()
    assert result.locked.mean() > 0.2
    assert wrong(result.samples, result.locked, x) == 0


@pytest.mark.parametrize("height", [1.3, 2.3, 4, 7])
def test_a_step_to_another_level_is_kept_where_plain_unwrapping_keeps_it(height):
    k = np.arange(6000)
    x = height * np.clip((k - 3000) * 0.9 / height, 0, 1)
    x += np.random.default_rng(0).normal(0, 0.01, len(k))
    assert np.ptp(records.fold_errors(unlimited.unfold(records.modulo(x), 1).samples, x)) == 0


def test_coarse_steps_that_fold_like_smaller_ones_do_not_lock():
    x = 1.4 * np.round(np.random.default_rng(0).normal(0, 0.3, 10_000))
    assert not unlimited.unfold(records.modulo(x, 12), 1, bits=12).locked.any()


def test_lone_holes_in_a_burst_are_bridged():
    x = syllables(8)
    y = records.modulo(x, 10)
    holes = np.arange(120, len(y), 450)
    y[holes] = np.nan
    result = unlimited.unfold(y, 1)
    assert np.abs(result.samples - x).max() < 0.5
    assert not result.locked[holes].any()


def test_pairs_of_outliers_are_repaired_with_no_bound_on_the_amplitude():
    x = 6 * np.sin(0.043 * np.arange(12_000))
    y, pairs = records.modulo(x, 8), np.add.outer(np.arange(1500, 12_000, 2000), [0, 1]).ravel()
    y[pairs] = records.modulo(y[pairs] + 0.8)
    result = unlimited.unfold(y, 1, 1, 0.02, bits=8)
    assert result.slips == 0
    assert np.abs(result.samples - x).max() < 0.05


def test_a_tone_far_beyond_its_bound_locks_nothing_wrong_even_with_no_delay():
    x = 80 * np.cos(2 * np.pi * np.arange(8000) / 270)
    assert wrong(*streamed(records.modulo(x), 0, max_freq=0.05, max_amplitude=10), x) == 0


@pytest.mark.parametrize("waveform", [records.noise, records.edge_tone, records.chirp])
def test_the_margin_falls_as_the_signal_grows_whatever_the_method(waveform):
    band = (0, 0.03)
    x = waveform(np.random.default_rng(0), band, 20_000)
    results = [
        unlimited.unfold(records.modulo(records.scaled(x, peak), 4), **settings)
        for peak in (0.5, 1, 2, 4, 8, 50)
        for settings in [records.settings(band, peak, bits=4)]
    ]
    assert {result.method for result in results} == {"differences", "predict"}
    margins = [result.margin for result in results]
    assert np.all(np.diff(margins) < 1.5)
    assert margins[-1] < margins[0]


def test_the_margin_of_bursts_falls_as_they_grow():
    def margin(db):
        return unlimited.unfold(records.modulo(syllables(db, length=10_000), 12), 1).margin

    assert margin(-6) > margin(12) + 3


class Alarm(BaseException):
    pass


def ring(*_):
    raise Alarm


@pytest.mark.parametrize("shape", [(4_000_000,), (2, 2_000_000), None])
def test_a_signal_such_as_ctrl_c_ends_a_long_call(shape):
    """Uninterrupted, each would take half a minute."""
    y = np.resize(records.modulo(syllables(30), 12), shape or 4_000_000)
    threads, before = threading.active_count(), signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    begun = time.process_time()
    try:
        with pytest.raises(Alarm):
            unlimited.unfold(y, 1, axis=-1) if shape else streamed(y, "auto")
    finally:
        signal.signal(signal.SIGALRM, before)
    assert time.process_time() - begun < 5
    assert threading.active_count() == threads


@pytest.fixture(scope="module")
def recorded(shared_data):
    return recordings.load(shared_data / "real/signals.npz")


@pytest.mark.parametrize(
    ("name", "db"),
    [("speech_8k", 6), ("speech_16k", 12), ("drums", 8), ("earthquake", 36), ("meter", 8)],
)
def test_recordings_come_back(recorded, name, db):
    x = recordings.sized(recorded[name], db)
    result = unlimited.unfold(records.modulo(x, 12), 1, bits=12)
    assert recordings.share_right(result.samples, x) > 0.99
    assert result.locked.mean() > 0.9
    assert wrong(result.samples, result.locked, x) == 0


@pytest.mark.parametrize("name", ["ecg", "enocean", "homematic", "radiohead"])
def test_recordings_never_slip_where_plain_unwrapping_is_exact(recorded, name):
    x = recordings.sized(recorded[name], 0)
    samples = unlimited.unfold(records.modulo(x, 12), 1, bits=12).samples
    assert recordings.share_right(samples, x) == 1


@pytest.mark.parametrize(("name", "db"), [("radiohead", 6), ("satellite", 26)])
def test_silence_and_the_resting_level_agree_on_the_baseline(recorded, name, db):
    x = recordings.sized(recorded[name], db)
    assert recordings.share_right(recordings.as_record(records.modulo(x, 12)), x) > 0.99


def test_a_true_band_and_bound_cost_nothing(recorded):
    x = records.scaled(resample_poly(recorded["satellite"], 4, 1), 12)
    result = unlimited.unfold(records.modulo(x, 4), 1, 8, 1, 14.4, bits=4)
    assert recordings.share_right(result.samples, x) > 0.999


def test_a_real_converters_sine_stays_centred_across_its_gaps_with_no_settings(shared_data):
    result = unlimited.unfold(np.loadtxt(shared_data / "hardware/logged_sine.txt"))
    assert np.mean(result.locked & (np.abs(result.samples) > 10 * 1042.5)) < 0.01
