# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_unlimited compare and demo report what theory expects."""

import re
from pathlib import Path

import numpy as np
import pytest
from commands import tones
from gnuradio import unlimited
from gnuradio.unlimited._cli import main

RADIO = "compare --iq --samp-rate 2M --max-freq 250k --bits 8 --peak 100 --threshold 1"


def gains(report, method="auto"):
    return [point["modulo"][method]["gain"] for point in report["points"]]


def test_the_demo_prints_the_gain_of_a_tenfold_finer_quantizer_and_draws(capfd):
    assert main(["demo"]) == 0
    clipped, attenuated, modulo = map(float, re.findall(r"SNR +(\S+) dB", capfd.readouterr().out))
    assert clipped < 5
    assert modulo - attenuated == pytest.approx(20, abs=0.3)
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flaw", "low", "high"),
    [("", 39, 41), ("--level-rms 0.01", 22, 29), ("--transient 0.02", -40, 0)],
)
def test_a_circuits_flaws_decide_the_gain_beside_a_blocker(run, flaw, low, high):
    report, _ = run(f"{RADIO} {flaw}")
    assert low < gains(report)[0] < high
    assert (report["best"] is None) == (high == 0)


def test_a_sweep_names_the_best_threshold_that_holds_lock(run):
    report, _ = run(f"{RADIO} --transient 0.02 --sweep threshold --values 100,1,30 --plot out.svg")
    assert [point["threshold"] for point in report["points"]] == [1, 30, 100]
    assert report["best"]["threshold"] == 30
    assert "conventional, full range" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("sweep", "decibels"),
    [
        ("bits --values 6,10", 24),
        ("rate --values 2M,8M", 6),
        ("noise --bits 14 --values 0.001,0.002", -6),
    ],
)
def test_each_sweep_moves_the_snr_as_theory_says(run, sweep, decibels):
    first, second = run(f"{RADIO} --sweep {sweep}")[0]["points"]
    change = second["modulo"]["auto"]["snr"] - first["modulo"]["auto"]["snr"]
    assert change == pytest.approx(decibels, abs=1)


def test_each_method_fails_at_its_own_rate(run):
    report, _ = run(f"{RADIO} --peak 10 --sweep rate --values 2M,3M,20M --methods all")
    works = {m: [gain > 15 for gain in gains(report, m)] for m in report["points"][0]["modulo"]}
    assert works["predict"] == [True, True, True]
    assert works["algorithm_1"][1:] == [True, True]
    assert works["numpy.unwrap"] == [False, False, True]


def test_the_seed_fixes_the_result(run):
    first, again, other = (run(f"{RADIO} --level-rms 0.01 --seed {n}")[0] for n in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("flags", ["", "--max-freq 0.03 --wanted 0,0.01"])
def test_a_file_needs_only_the_bits(run, flags):
    np.save("in.npy", tones(8000) + np.random.default_rng(0).normal(0, 1e-4, 8000))
    report, _ = run(f"compare in.npy --bits 6 --values 0.6,6 {flags}")
    assert gains(report) == pytest.approx([20, 0], abs=3)


@pytest.mark.slow
def test_a_calibration_stands_for_its_board(run):
    tone = 6.3 * np.sin(np.arange(40_000) / 377)
    folded = unlimited.convert(tone, 1, 14, anti_alias=0.45, ac_coupling=1e-4, level_rms=0.01)
    found = unlimited.calibrate(folded, 48e3)
    found.save("card.json")
    report, _ = run("compare --calibration card.json --max-freq 200 --values 0.002,0.2")
    crowded, roomy = gains(report)
    assert crowded < 0
    assert roomy == pytest.approx(20 * np.log10(5 * found.threshold / found.extent), abs=2)


def test_a_filtered_circuit_is_calibrated_first(run):
    words = "--samp-rate 192k --max-freq 1k --peak 10 --threshold 1 --noise-rms 0.003 --settling 5"
    assert gains(run(f"compare {words}")[0]) == pytest.approx([0], abs=2)


def test_a_value_that_cannot_be_simulated_stays_in_the_report(run):
    report, _ = run(f"{RADIO} --sweep rate --values 400k,2M")
    assert "over twice" in report["points"][0]["problem"]
    assert report["best"]["samp_rate"] == 2e6


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("compare --bits 8", "give a signal's file"),
        ("compare --samp-rate 1M --max-freq 1k", "give --bits or --noise-rms"),
        ("compare --samp-rate 1M --max-freq 1k --bits 8 --level-rms 0.1", "give --threshold"),
        (f"{RADIO} --methods best", "not 'best'"),
        (f"{RADIO} --wanted 190k,210k", "must not hold the blocker"),
        (f"{RADIO} --wanted 1M,2M", "must lie in the band"),
        (f"{RADIO} --values 1,2", "needs --sweep"),
        (f"{RADIO} --transient 3", "transient must be"),
    ],
)
def test_a_wrong_command_says_why(run, words, cause):
    assert cause in run(words, status=2)[1]
