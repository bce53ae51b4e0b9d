# SPDX-License-Identifier: GPL-3.0-or-later
"""`unfold`, `plan` and the command line with a calibration or `step_rms`."""

import json
import pickle

import numpy as np
import pytest
import records
from commands import tones
from gnuradio import unlimited
from gnuradio.unlimited._cli import main

# A fold that settles as 1 - (1 + t) exp(-t), on a converter that is off centre.
TIME = np.arange(16 * 16) / 16
SLOW = unlimited.Calibration(
    True,
    step=2.0,
    threshold=1.0,
    uncertainty=1e-4,
    centre=0.3,
    noise_rms=0.003,
    samp_rate=48e3,
    response=1 - (1 + TIME) * np.exp(-TIME),
    response_density=16,
    response_lead=0.0,
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SLOW.save("board.json")


def through_the_slow_chain(peak, frequency=200, length=4000):
    fine = peak * np.sin(2 * np.pi * frequency / 48e3 * np.arange(64 * length) / 64)
    counts = np.round(fine / 2)
    y = fine[::64] + 0.3 + 0.003 * np.random.default_rng(0).standard_normal(length)
    for at in np.flatnonzero(np.diff(counts)):
        since = np.maximum(np.arange(length) - (at + 0.5) / 64, 0)
        y -= 2 * (counts[at + 1] - counts[at]) * (1 - (1 + since) * np.exp(-since))
    return fine[::64], y


@pytest.mark.parametrize("calibration", [SLOW, "board.json", pickle.loads(pickle.dumps(SLOW))])
def test_a_calibration_supplies_the_converters_settings(calibration):
    x, y = through_the_slow_chain(4.5)
    result = unlimited.unfold(y, calibration=calibration, max_freq=400, max_amplitude=5)
    assert result.locked.mean() > 0.97
    assert np.sqrt(np.mean((result.samples - x)[result.locked] ** 2)) < 0.005
    assert (
        result.settings.items() >= {"threshold": 1, "samp_rate": 48e3, "noise_rms": 0.003}.items()
    )


def test_without_it_the_advice_is_to_calibrate():
    _, y = through_the_slow_chain(4.5)
    with pytest.warns(unlimited.RecoveryWarning, match="smeared.*calibrate"):
        unlimited.unfold(y, 1, 48e3, 400, 5)


def test_plan_gives_the_largest_signal_that_the_chain_allows():
    largest = unlimited.plan(calibration="board.json", max_freq=200).largest_amplitude
    assert largest < unlimited.plan(1, 48e3, 200, noise_rms=0.003).largest_amplitude / 100
    x, y = through_the_slow_chain(largest)
    result = unlimited.unfold(y, calibration=SLOW, max_freq=200)
    assert result.locked.mean() > 0.95
    assert np.std((result.samples - x)[result.locked]) < 0.01
    with pytest.warns(unlimited.RecoveryWarning, match="folds closer than"):
        unlimited.unfold(through_the_slow_chain(8 * largest)[1], calibration=SLOW, max_freq=200)


def test_the_command_takes_a_calibration(capfd):
    x, y = through_the_slow_chain(4.5)
    np.save("in.npy", y)
    words = "unfold in.npy out.npy --calibration board.json --max-freq 400 --json"
    assert main(words.split()) == 0
    summary = json.loads(capfd.readouterr().out)
    assert np.std((np.load("out.npy") - x)[50:-50]) < 0.005
    assert summary["samp_rate"] == 48e3
    assert "--calibration board.json" in summary["flags"]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("out.npy --calibration board.json --samp-rate 44.1k", 2, "calibrate again"),
        ("out.npy --calibration in.npy", 1, "in.npy"),
        ("out.npy --calibration absent.json", 1, "absent.json"),
        ("board.json --out-format npy --calibration board.json", 1, "is the input"),
    ],
)
def test_a_calibration_that_does_not_fit_is_named(capfd, words, status, cause):
    np.save("in.npy", records.modulo(tones(1000)))
    assert main(["unfold", "in.npy", *words.split(), "--max-freq", "400"]) == status
    assert cause in capfd.readouterr().err
    assert unlimited.Calibration.load("board.json").response == SLOW.response


def test_folds_of_random_size_are_declared_by_step_rms():
    rng = np.random.default_rng(0)
    x = 4 * np.sin(0.05 * np.arange(500))
    steps = np.diff(np.round(x / 2), prepend=0) * rng.uniform(1.4, 2.6, len(x))
    np.save("in.npy", x - np.cumsum(steps) + 0.003 * rng.standard_normal(len(x)))
    flags = "--threshold 1 --max-freq 0.02 --max-amplitude 4 --noise-rms 0.003 --step-rms 0.35"
    assert main(["unfold", "in.npy", "out.npy", *flags.split()]) == 0
    assert np.std(np.load("out.npy") - x) < 0.03
