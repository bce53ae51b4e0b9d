# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr_unlimited unfold tells of a measurement: channels, runs, marks, a reference, a tone."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import COMMAND, PEAK_MEMORY, tones
from gnuradio import unlimited
from gnuradio.unlimited._cli import main

THRESHOLDS = [0.5, 0.497, 0.504]


def save_channels(thresholds=THRESHOLDS, length=12_000):
    x = np.column_stack([tones(length + 99 * n)[99 * n :] for n in range(len(thresholds))])
    np.save("in.npy", np.column_stack(list(map(unlimited.fold, x.T, thresholds))))
    return x


def test_each_channel_has_its_row_and_its_settings_can_be_pasted(run, capfd, either_way):
    x = save_channels()
    summary, _ = run("unfold in.npy out.npy --column all")
    found = [row["threshold"] for row in summary["by_channel"]]
    assert found == pytest.approx(THRESHOLDS, abs=1e-4)
    np.testing.assert_allclose(np.load("out.npy"), x, atol=1e-3)
    words = ["unfold", "in.npy", "again.sigmf-meta", "--column", "all"]
    assert main([*words, *shlex.split(summary["flags"])]) == 0
    assert capfd.readouterr().out.splitlines()[-2].split()[:2] == ["2", f"{found[1]:g}"]


def test_each_channel_can_have_its_own_calibration(run):
    x = save_channels()
    for n, threshold in enumerate(THRESHOLDS):
        unlimited.Calibration(True, "", 2 * threshold, threshold, 0, 0.0, 1e-3).save(f"{n}.json")
    run("unfold in.npy out.npy --column all --calibration 0.json,1.json,2.json")
    np.testing.assert_allclose(np.load("out.npy"), x, atol=1e-6)
    _, error = run("unfold in.npy out.npy --column all --threshold 0.5,0.5", status=2)
    assert "--threshold must be one value, or one for each channel: there are 3, not 2" in error


@pytest.mark.slow
@pytest.mark.parametrize("marks", ["m.npy", "m.csv", "m.txt", "m.u8"])
def test_good_channels_are_kept_beside_a_dead_one(run, either_way, marks):
    x = save_channels([1, 1], 5000)
    np.save("in.npy", np.c_[np.load("in.npy"), np.random.default_rng(0).uniform(-1, 1, 5000)])
    words = f"unfold in.npy out.npy --column all --threshold 1 --marks {marks}"
    run(words, status=3)
    assert [path.name for path in Path().iterdir()] == ["in.npy"]
    run(f"{words} --keep-unlocked", status=3)
    np.testing.assert_allclose(np.load("out.npy")[:, :2], x, atol=1e-6)
    read = {"m.npy": np.load, "m.u8": lambda name: np.fromfile(name, "u1").reshape(-1, 3)}
    read["m.csv"] = lambda name: np.loadtxt(name, delimiter=",")
    np.testing.assert_array_equal(read.get(marks, np.loadtxt)(marks), [[1, 1, 0]] * 5000)


def test_a_long_file_with_no_threshold_is_kept_to_its_end(run, either_way):
    np.save("in.npy", tones(300_000))
    run("unfold in.npy out.npy --keep-unlocked", status=3)
    np.testing.assert_array_equal(np.load("out.npy"), np.load("in.npy"))


def test_too_large_a_threshold_is_noticed_in_any_channel(run, either_way):
    k = np.arange(9000)
    np.save("in.npy", np.c_[0.2 * np.sin(0.05 * k), unlimited.convert(8 * np.sin(0.05 * k), 1, 8)])
    summary, _ = run("unfold in.npy out.npy --column all --threshold 3")
    assert summary["advice"].startswith("In channel 2: Do not trust this lock.")


def test_runs_gaps_and_the_baseline_are_told(run, capfd):
    np.save("whole.npy", unlimited.fold(tones(8000), 1))
    summary, _ = run("unfold whole.npy out.npy --threshold 1")
    assert (summary["runs"], summary["firm_runs"], summary["gaps"]) == (1, 1, 0)

    kept = np.r_[:500, 937:1500, 2111:2600]
    slow = unlimited.fold(20 * np.sin(kept / 700), 1)
    np.savetxt("in.csv", np.c_[kept / 40e3, slow], delimiter=",")
    words = "unfold in.csv out.npy --threshold 1 --max-freq 1k --max-amplitude 25 --bits 10"
    summary, _ = run(words)
    assert (summary["runs"], summary["firm_runs"], summary["gaps"]) == (3, 0, 2)
    main(words.split())
    assert "not firm: each run may be whole folds off" in capfd.readouterr().out


@pytest.mark.slow
def test_a_gap_does_not_make_many_channels_take_much_memory():
    def megabytes(kept):
        folded = np.repeat(unlimited.fold(tones(700), 1)[kept, None], 400, axis=1)
        np.savetxt("in.csv", np.c_[kept / 40e3, folded], "%.6f", ",")
        words = "unfold in.csv out.npy --column all --threshold 1 --max-freq 1k --max-amplitude 6"
        printed = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *words.split()])
        return int(printed.split()[-1]) / 1000

    assert megabytes(np.r_[:300, 400:700]) - megabytes(np.r_[:600]) < 40


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_nobody_needs_to_read_standard_error(redirection):
    x = tones(3000)
    np.save("in.npy", 0.1 * unlimited.fold(x, 1))
    words = shlex.join([*COMMAND, "unfold", "in.npy", "-", "--out-format", "f64"])
    printed = subprocess.check_output(["sh", "-c", f"{words} {redirection}"])
    np.testing.assert_allclose(np.frombuffer(printed), 0.1 * x, atol=1e-3)


@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("delay", [0, 0.4, -17.3])
def test_a_reference_gives_its_gain_offset_and_delay(run, iq, delay):
    rng = np.random.default_rng(0)
    frequencies, phases = rng.uniform(-0.03, 0.03, 12), rng.uniform(0, 1, 12)

    def signal(time):
        x = np.exp(2j * np.pi * (np.outer(time, frequencies) + phases)).sum(axis=1)
        return x if iq else x.real

    time = np.arange(6000)
    np.save("in.npy", unlimited.convert(signal(time), 1, 8))
    np.save("ref.npy", -0.3 * signal(time - delay) + 0.1 + rng.normal(0, 0.01, 6000))
    fit = run("unfold in.npy out.npy --reference ref.npy")[0]["by_channel"][0]["reference"]
    assert np.ravel(fit["gain"])[0] == pytest.approx(-0.3, rel=0.002)
    assert np.ravel(fit["offset"])[0] == pytest.approx(0.1, abs=0.002)
    assert (fit["delay"], fit["wrong"]) == (pytest.approx(delay, abs=0.01), 0)
    assert fit["error_rms"] == pytest.approx(0.01 / 0.3, rel=0.1)


def test_a_reference_counts_the_folds_that_lock_cannot_see(run):
    x = tones(8000) + 4 * (np.arange(8000) >= 6000)
    np.savetxt("in.csv", np.c_[x, unlimited.fold(x, 1)], delimiter=",", header="x,y", comments="")
    summary, _ = run("unfold in.csv out.npy --column y --reference x --plot out.svg")
    fit = summary["by_channel"][0]["reference"]
    assert (fit["wrong"], fit["wrong_locked"]) == (2000, 2000)
    assert "2000 wrong fold counts" in Path("out.svg").read_text()


def test_another_signal_is_no_reference(run):
    np.save("in.npy", unlimited.fold(tones(4000), 1))
    np.save("ref.npy", np.random.default_rng(0).normal(0, 3, 4000))
    summary, error = run("unfold in.npy out.npy --reference ref.npy")
    assert summary["by_channel"][0]["reference"] is None
    assert "does not resemble" in error


def test_a_real_converter_agrees_with_its_reference(run, shared_data):
    path = shared_data / "hardware/two_tone_100k.csv"
    (channel,) = run(f"unfold {path} out.npy --column y --reference x")[0]["by_channel"]
    assert (channel["reference"]["wrong"], channel["tone"]) == (0, None)
    assert channel["reference"]["gain"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("iq", [False, True])
def test_a_tone_gets_its_sinad_and_effective_bits(run, iq):
    x = 16 * np.exp(2j * np.pi * 0.01237 * np.arange(20_000))
    np.save("in.npy", unlimited.convert(x if iq else x.real, 1, 8))
    tone = run("unfold in.npy out.npy --samp-rate 1M")[0]["by_channel"][0]["tone"]
    assert tone["frequency"] == pytest.approx(12_370, rel=1e-6)
    assert tone["effective_bits"] == pytest.approx(8 + 4, abs=0.05)
    assert tone["sinad"] == pytest.approx(6.02 * 12 + 1.76, abs=0.3)
