# SPDX-License-Identifier: GPL-3.0-or-later
"""The constant that folding hides ends up right, changes only by a marked step, and then holds."""

import logged_sine
import numpy as np
import pytest
import records
from flowgraphs import CHUNKS
from gnuradio import unlimited
from live import Stepped
from unfolding import case, make_block, run_block

real_and_iq = pytest.mark.parametrize("iq", [False, True])
STOCK = {"threshold": 1, "samp_rate": 32e3, "max_freq": 1600, "max_amplitude": 10}


def cosine(hertz, iq=False, length=64_000, phase=0.0):
    x = 10 * np.exp(2j * np.pi * (hertz / STOCK["samp_rate"] * np.arange(length) + phase))
    return x if iq else x.real


def folded(x):
    return records.modulo(x, 8).astype("c8" if np.iscomplexobj(x) else "f4")


def steps_of(run, x):
    """Where the constant stepped. Those must be all its changes, and all the breaks in lock."""
    first = run.locked.argmax()
    steps = [status["offset"] for status in run.status if status["reason"] == "baseline"]
    errors = records.fold_errors(run.samples, x)[first:]
    assert list(first + np.flatnonzero(~run.locked[first:])) == steps
    assert list(first + 1 + np.flatnonzero(np.diff(errors))) == steps
    assert run.block.slips() == 0
    return steps


@real_and_iq
@pytest.mark.parametrize("hertz", [20, 100, 300])
@pytest.mark.parametrize("phase", [0, 0.3, 0.65])
def test_a_slow_cosine_is_on_its_baseline_after_four_cycles(hertz, iq, phase):
    x = cosine(hertz, iq, phase=phase)
    run = run_block(folded(x), **STOCK)
    settled = round(4 * STOCK["samp_rate"] / hertz)
    assert len(steps_of(run, x)) <= 1 + iq
    assert run.locked[settled:].all()
    np.testing.assert_allclose(run.samples[settled:], x[settled:], atol=0.01)


@real_and_iq
@pytest.mark.parametrize("seed", range(4))
def test_large_slow_noise_steps_to_its_baseline_and_stays(iq, seed):
    x, y, settings = case(50, 50, 8, length=200_000, iq=iq, seed=seed)
    run = run_block(y, **settings)
    assert not records.fold_errors(run.samples, x)[50_000:].any()
    assert len(steps_of(run, x)) <= 3 * (1 + iq)


@real_and_iq
@pytest.mark.parametrize("delay", [0, 30])
def test_the_steps_do_not_depend_on_the_chunks(iq, delay):
    y = folded(cosine(20, iq, 8000))
    first, *others = (run_block(y, chunk=chunk, **STOCK, delay=delay) for chunk in CHUNKS)
    assert "baseline" in [status["reason"] for status in first.status]
    for other in others:
        np.testing.assert_array_equal(other.samples, first.samples)
        assert other.tags == first.tags


@real_and_iq
def test_an_offset_stays_after_a_start_from_rest_and_goes_after_a_blind_one(iq):
    x = records.faded_in(0.3 * cosine(100, iq) + (6 - 4j if iq else 6))
    run = run_block(folded(x), **STOCK, start="rest")
    assert steps_of(run, x) == []
    np.testing.assert_allclose(run.samples, x, atol=0.01)

    x = x[5000:]
    run = run_block(folded(x), **STOCK)
    np.testing.assert_allclose(run.samples[5000:], (x - x.mean())[5000:], atol=0.05)


def test_a_settled_constant_holds_when_the_mean_moves():
    k = np.arange(400_000)
    x = 0.4 * cosine(100, length=len(k)) + 6 * np.clip((k - 60_000) / 2000, 0, 1)
    run = run_block(folded(x), **STOCK)
    assert run.locked[2000:].all()
    np.testing.assert_allclose(run.samples[2000:], x[2000:], atol=0.01)


@pytest.mark.parametrize("delay", [0, 300])
@pytest.mark.parametrize("start", ["blind", "rest"])
@pytest.mark.parametrize(
    "change", [{"max_amplitude": 30}, {"max_freq": 800}, {"method": "differences"}, {"adapt": True}]
)
def test_a_changed_setting_keeps_the_constant_and_the_lock(change, start, delay):
    """The change falls on a crest, where a fresh start would guess five folds off."""
    x = cosine(20, length=24_000)
    x = records.faded_in(0.6 * x + 4) if start == "rest" else x
    y, at = folded(x), 12_800
    with Stepped(make_block(y, **STOCK, bits=8, start=start, delay=delay)) as graph:
        graph.play(y[:at])
        assert graph.block.locked()
        graph.block.configure(**change)
        samples, tags = graph.play(y[at:])
    assert tags == []
    np.testing.assert_allclose(samples, x[at - delay : len(x) - delay], atol=0.01)


def test_a_change_that_the_signal_does_not_fit_breaks_lock():
    x = cosine(1500, length=8000)
    y = folded(x)
    with Stepped(make_block(y, **STOCK, bits=8)) as graph:
        graph.play(y[:4000])
        assert graph.block.locked()
        graph.block.configure(max_amplitude=3)
        _, tags = graph.play(y[4000:])
    assert tags == [(0, "lock", False)]


@pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")
def test_runs_that_are_each_too_short_to_tell_their_constant_tell_it_together():
    x = 7 * np.sin(2 * np.pi * np.arange(3000) / 120)
    # The gap skips whole folds, and the dropouts after it do not.
    x = np.delete(x, slice(1198, 1210))
    y = records.modulo(x, 8)
    for at in range(1400, len(y), 200):
        y[at : at + 6] = np.nan
    result = unlimited.unfold(y, 1, 120, 1.5, 20, bits=8)
    assert result.locked[1200:].mean() > 0.7
    assert not records.fold_errors(result.samples, x)[result.locked].any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")
@pytest.mark.parametrize("bound", [9, 20])
def test_a_real_capture_full_of_gaps_stays_centred(shared_data, bound):
    codes = np.loadtxt(shared_data / "hardware/logged_sine.txt")
    y = (codes - logged_sine.CENTRE) / logged_sine.THRESHOLD
    x = unlimited.unfold(y, 1, logged_sine.PERIOD, 1.15, bound, noise_rms=0.05).samples
    assert logged_sine.share_of_sines(x * logged_sine.THRESHOLD, largest_mean=1.5) >= 0.6
