# SPDX-License-Identifier: GPL-3.0-or-later
"""With `adapt`, signals unfold far beyond what their nominal band allows."""

import numpy as np
import pytest
import records
from gnuradio import unlimited
from scipy import signal
from scipy.io import wavfile
from unfolding import run_aligned, wrong

RECORDINGS = {
    "seismogram": (lambda d: np.fromfile(d / "II.TLY.BHZ.SAC", ">f4", offset=632), 4, 1000),
    "speech": (
        lambda d: signal.resample_poly(1.0 * np.fromfile(d / "hts1a_8k.s16", "<i2"), 6, 1),
        5,
        300,
    ),
    "satellite": (lambda d: wavfile.read(d / "us01.wav")[1], 2, 15),
    "ecg": (lambda d: np.load(d / "ecg_mitbih208.npz")["ecg"], 4, 5),
}
arrays_and_blocks = pytest.mark.parametrize("run", [unlimited.unfold, run_aligned])


def recording(shared_data, name, reverse=False):
    load, oversampling, peak = RECORDINGS[name]
    x = load(shared_data / "recordings").astype(float)[:: -1 if reverse else 1]
    settings = records.settings(records.lowpass(oversampling), peak, bits=10, adapt=True)
    return records.scaled(x - x.mean(), peak), settings


def with_carriers(weak, amplitude, frequencies):
    k = np.arange(len(weak))
    return weak + records.faded_in(sum(amplitude * np.exp(2j * np.pi * f * k) for f in frequencies))


@pytest.mark.parametrize("name", RECORDINGS)
@pytest.mark.parametrize("reverse", [False, True])
@arrays_and_blocks
def test_real_recordings_unfold(shared_data, name, reverse, run):
    x, settings = recording(shared_data, name, reverse)
    result = run(records.modulo(x, 10).astype("f4"), **settings)
    assert wrong(result, x) == 0
    assert result.locked.mean() >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0.4, 0.7, 1, 1.15])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_spiky_signal_comes_out_no_worse_than_by_unwrapping(shared_data, gain, reverse):
    x, settings = recording(shared_data, "ecg", reverse)
    y = records.modulo(gain * x, 10)
    assert np.ptp(np.unwrap(y, period=2) - gain * x) < 1
    assert records.is_whole(unlimited.unfold(y, **settings | {"max_amplitude": 6}), gain * x)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["enocean.cf32", "radiohead_433.92M_250k.cu8"])
@pytest.mark.parametrize("frequencies", [(0.31, -0.22), (0.1, -0.4), (0.0371, 0.4431)])
@pytest.mark.parametrize("start", ["blind", "rest"])
def test_real_iq_unfolds_under_two_strong_carriers(shared_data, name, frequencies, start):
    path = shared_data / "recordings" / name
    raw = np.fromfile(path, "f4") if name.endswith("cf32") else np.fromfile(path, "u1") - 127.5
    x = with_carriers(records.scaled(raw[::2] + 1j * raw[1::2], 0.3), 40, frequencies)
    settings = records.settings((-0.5, 0.5), 81, bits=8, adapt=True, start=start)
    assert records.is_whole(unlimited.unfold(records.modulo(x, 8), **settings), x)


@arrays_and_blocks
def test_carriers_in_a_band_too_wide_to_predict_are_learned(run):
    weak = 0.03 * records.noise(np.random.default_rng(0), (-0.5, 0.5), 30_000, iq=True)
    x = with_carriers(weak, 100, [0.383, -0.291, 0.05])
    y = records.modulo(x, 8).astype("c8")
    settings = records.settings((-0.45, 0.45), 301, bits=8, start="rest")
    assert records.is_whole(run(y, **settings, adapt=True), x)
    with pytest.warns(unlimited.RecoveryWarning, match="expected"):
        assert records.is_whole(run(y, **settings), x)


@pytest.mark.slow
@arrays_and_blocks
def test_what_was_learned_outlasts_silence_and_junk(run):
    rng = np.random.default_rng(0)
    x = with_carriers(0.02 * records.noise(rng, (-0.5, 0.5), 60_000, iq=True), 30, [0.383, -0.291])
    x[15_000:30_000] = 0
    y = records.modulo(x, 8).astype("c8")
    y[40_000:45_000] = rng.uniform(-1, 1, 10_000).view(complex)
    result = run(y, **records.settings((-0.45, 0.45), 61, bits=8, adapt=True))
    assert wrong(result, x) == 0
    assert result.locked[31_000:39_000].all()
    assert result.locked[52_000:].all()
