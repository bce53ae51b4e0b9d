# SPDX-License-Identifier: GPL-3.0-or-later
"""Integers that overflowed come back bit for bit, with no settings."""

import json
import subprocess

import numpy as np
import pytest
import recordings
import soundfile
from commands import COMMAND
from gnuradio import unlimited
from gnuradio.unlimited._cli import main, recovery

K = np.arange(12_000)


def sound(peak, bits, seed=0):
    """Its loudest sample is `peak` times the range."""
    rng = np.random.default_rng(seed)
    x = np.hanning(len(K)) ** 8 * (np.sin(0.21 * K) + 0.5 * np.sin(0.077 * K + 1))
    x += rng.normal(0, 0.002, len(K))
    return np.round(x / x[np.argmax(np.abs(x))] * peak * 2 ** (bits - 1)).astype(np.int64)


def overflowed(x, bits):
    return (x + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


@pytest.mark.parametrize("bits", [8, 12, 16, 24, 32])
@pytest.mark.parametrize("peak", [1.001, 3])
def test_any_word_comes_back(bits, peak):
    x = sound(peak, bits)
    result = unlimited.unfold(overflowed(x, bits))
    assert np.array_equal(result.samples, x)
    assert (result.settings["threshold"], result.advice) == (2 ** (bits - 1), "")


def test_one_wrapped_sample_in_one_channel_is_enough():
    x = np.array([sound(0.4, 16), sound(0.9, 16)])
    x[1] = x[1] * 32770 // np.sort(x[1])[-1]
    assert np.sum(overflowed(x, 16) != x) == 1
    assert np.array_equal(unlimited.unfold(x.astype(np.int16), axis=1).samples, x)


def test_i_and_q_come_back():
    i, q = sound(0.5, 16), sound(2, 16, seed=1)
    assert np.array_equal(unlimited.unfold(i + 1j * overflowed(q, 16)).samples, i + 1j * q)


def test_a_click_is_not_repaired():
    x = np.round(5e4 * np.sin(0.05 * K) + np.random.default_rng(0).normal(0, 3, len(K))).astype(int)
    x[6000] += 9000
    result = unlimited.unfold(x.astype(np.int16))
    assert np.array_equal(result.samples, x)
    assert not result.repaired.any()


@pytest.mark.parametrize(("dtype", "edge"), [(np.uint32, 2**32), (np.int32, 2**31)])
def test_a_timer_that_wraps_once_is_locked(dtype, edge):
    x = edge - 3_000_000 + np.cumsum(np.random.default_rng(0).integers(995, 1006, 6000))
    result = unlimited.unfold(x.astype(dtype))
    assert np.ptp(result.samples - x) == 0
    assert result.locked.mean() > 0.99


@pytest.mark.parametrize("step", [4080, 4000])
def test_a_converter_that_nearly_fills_a_word_keeps_its_own_step(step):
    y = np.round(unlimited.fold(step * (3 * np.sin(0.05 * K) + np.sin(0.13 * K)), step / 2))
    assert unlimited.unfold(y).settings["threshold"] == pytest.approx(step / 2, abs=1)


@pytest.mark.parametrize("top", [0.8, 1.3])
def test_unfold_follows_an_encoder_that_spins_up(top):
    x = np.cumsum(np.minimum(np.arange(20_000) / 2000, 1) * top * 4096).round()
    result = unlimited.unfold(x % 4096 - 2048, 2048)
    assert np.ptp(result.samples - x) == 0
    assert result.locked.mean() > 0.99


@pytest.mark.parametrize("bits", [16, 24])
def test_a_wav_file_comes_back(tmp_path, bits):
    x = sound(3, bits)
    codes = (overflowed(x, bits) << 32 - bits).astype(np.int32)
    soundfile.write(tmp_path / "in.wav", codes, 16_000, f"PCM_{bits}")
    subprocess.run([*COMMAND, "unfold", "in.wav", "out.wav"], cwd=tmp_path, check=True)
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0] * 2 ** (bits - 1), x)


def test_a_long_file_is_read_on_until_it_overflows(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(recovery, "_WHOLE_BYTES", 1)
    x = np.r_[np.tile(sound(0.3, 16), 50), sound(2, 16)]
    x.astype("<i2").tofile(tmp_path / "in.s16")
    assert main(["unfold", str(tmp_path / "in.s16"), str(tmp_path / "out.npy"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["settings"]["threshold"] == 1
    assert np.array_equal(np.load(tmp_path / "out.npy") * 32768, x)


@pytest.mark.parametrize("name", ["speech_8k", "speech_16k", "drums", "ecg", "enocean"])
def test_real_recordings_come_back(shared_data, name):
    x = recordings.load(shared_data / "real/signals.npz")[name].real
    x = np.round(x / np.abs(x).max() * 2 * 32768).astype(int)
    assert np.array_equal(unlimited.unfold(x.astype(np.int16)).samples, x)
