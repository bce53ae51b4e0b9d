# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations are saved, loaded and pickled whole, and a bad file is refused in one line."""

import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import unlimited
from gnuradio.unlimited import Calibration
from gnuradio.unlimited._cli import main

STORED = Path(__file__).parents[1] / "data" / "calibration-v1.json"
IQ = Calibration(
    True, "", 0.8, 0.4, 0.0001, 0.01 - 0.02j, 0.0012, 0.03,
    samp_rate=48000.0,
    response=(0.0, 0.02, 0.15, 0.5, 0.9, 1.08, 1.04, 0.99, 1.0),
    response_density=2,
    response_lead=1.5,
    pole=0.9987,
    level_errors=(0.004 - 0.001j, 0j, -0.003 + 0.002j),
    first_level=-1,
    advice="64 folds tell their shape only roughly; record 400 or more.",
)  # fmt: skip
MODE = (0, 0.001, 0.01, 0, -0.01, -0.002, 0, 0, 0)
SCATTERED = replace(IQ, scatter=[MODE], extent=0.52, pole_uncertainty=2e-6)
REAL = Calibration(True, "", 2.0, 1.0, 1e-4, 0.1, 1 / 300, level_errors=[0, 0.1], first_level=0)
SIGNAL = 2 * np.exp(0.01j * np.arange(500))


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_file_of_version_1_opens_whole():
    assert Calibration.load(STORED) == IQ


def test_a_file_of_version_2_opens_whole():
    assert Calibration.load(STORED.with_name("calibration-v2.json")) == SCATTERED


def test_the_oldest_version_that_holds_it_is_written():
    for found, version in [(IQ, 1), (SCATTERED, 2)]:
        found.save("board.json")
        assert json.loads(Path("board.json").read_text())["version"] == version


@pytest.mark.parametrize(
    "change",
    [{"level_errors": [1e20j]}, {"noise_rms": 1e9}, {"centre": 1e29j}, {"scatter": [[5] * 9]}],
    ids=lambda change: next(iter(change)),
)
def test_a_file_with_absurd_values_is_refused_by_its_name(change):
    replace(IQ, **change).save("board.json")
    with pytest.raises(ValueError, match=rf"\Aboard\.json cannot be used: .*{next(iter(change))}"):
        unlimited.unfold(SIGNAL, calibration="board.json")


@pytest.mark.parametrize(
    "found", [IQ, SCATTERED, REAL, replace(IQ, level_errors=None, first_level=None)]
)
def test_round_trips_compare_equal(found):
    found.save("board.json")
    assert {Calibration.load("board.json"), pickle.loads(pickle.dumps(found))} == {found}


def refusal(text):
    Path("board.json").write_bytes(text.encode("latin-1"))
    with pytest.raises(ValueError, match=r"\Aboard\.json is [^\n]+\Z") as error:
        Calibration.load("board.json")
    return str(error.value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("version", "1"),
        ("step", -1),
        ("step", float("nan")),
        ("step", 10**400),
        ("noise_rms", True),
        ("centre", 0.01),
        ("pole", 1.5),
        ("samp_rate", "48k"),
        ("response", [0, 0.5]),
        ("response_density", None),
        ("level_errors", [0.1, 0.2]),
        ("level_errors", [[1e308, 0]]),
        ("first_level", 0.5),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_wrong_value_is_named(key, value):
    assert f'damaged: "{key}" must' in refusal(
        json.dumps(json.loads(STORED.read_text()) | {key: value})
    )


def test_other_files_are_refused_with_the_cause():
    text = STORED.read_text()
    assert "version 3" in refusal(text.replace('"version": 1', '"version": 3'))
    assert '"pole" is missing' in refusal(text.replace('"pole"', '"pale"'))
    assert "cut short" in refusal(text[:200])
    for other in "", "[1, 2]", '{"step": 2}', "\x93NUMPY\xff", "[" * 100_000:
        assert "not a calibration file" in refusal(other)


def test_what_cannot_be_loaded_is_not_saved():
    IQ.save("board.json")
    with pytest.raises(ValueError, match="not conclusive: it is too short"):
        unlimited.calibrate([]).save("board.json")
    with pytest.raises(ValueError, match='cannot be saved: "pole"'):
        replace(IQ, pole=np.nan).save("board.json")
    with pytest.raises(OSError, match="does not exist"):
        IQ.save("nowhere/board.json")
    assert Calibration.load("board.json") == IQ


def test_the_samples_must_be_of_the_rate_and_kind_that_was_measured():
    with pytest.raises(ValueError, match=r"v1\.json was measured at a sample rate of 48000, but"):
        unlimited.unfold(SIGNAL, calibration=STORED, samp_rate=44.1e3, max_freq=1e3)
    with pytest.raises(ValueError, match="is for I/Q samples"):
        unlimited.unfold(SIGNAL.real, calibration=STORED, max_freq=1e3)
    with pytest.raises(ValueError, match="samp_rate must be"):
        unlimited.calibrate(SIGNAL, samp_rate=0)


def test_a_real_calibration_serves_both_rails():
    def rail(x):
        return unlimited.fold(x, 1) - 0.1 * (x >= 1) + 0.1

    y = rail(SIGNAL.real) + 1j * rail(SIGNAL.imag)
    result = unlimited.unfold(y, calibration=REAL, samp_rate=1, max_freq=0.01, max_amplitude=3)
    np.testing.assert_allclose(result.samples, SIGNAL, atol=1e-9)


@pytest.mark.slow
def test_the_command_saves_and_draws_and_a_poor_tone_replaces_nothing(capfd):
    def calibrate(words):
        return main(["calibrate", *words.split()])

    tone = 7.6 * np.sin(0.004 * np.arange(6000))
    y = unlimited.convert(tone, 1, noise_rms=0.003, settling=4, ac_coupling=5e-4, level_rms=0.02)
    np.save("tone.npy", y)
    np.save("poor.npy", y[:100])
    assert calibrate("tone.npy --samp-rate 48k --save board.json --plot a.svg") == 0
    assert re.search(r"AC, corner at 2(3\.9|4\b)", capfd.readouterr().out)
    assert "Levels: off by" in Path("a.svg").read_text()
    saved = Calibration.load("board.json")
    assert saved == unlimited.calibrate(y, 48e3)

    assert calibrate("poor.npy --save board.json --plot b.svg") == 3
    assert "too short" in Path("b.svg").read_text()
    assert Calibration.load("board.json") == saved
    assert calibrate("tone.npy --save tone.npy") == 1
    assert "never overwritten" in capfd.readouterr().err
    assert {path.name for path in Path().iterdir()} == {
        "tone.npy",
        "poor.npy",
        "board.json",
        "a.svg",
        "b.svg",
    }
