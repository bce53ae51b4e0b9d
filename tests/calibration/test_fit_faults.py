# SPDX-License-Identifier: GPL-3.0-or-later
"""The fit of folds unlocks where it cannot be trusted, and goes on at the right level."""

import chains
import numpy as np
import pytest
import records
import unfolding
from builds import CHECKOUT, run
from chains import CHAINS, NOISE
from front_ends import BAND, FAULTS, locked_errors, locks_wrongly, streamed
from gnuradio import unlimited

DC_COUPLED = [name for name, chain in CHAINS.items() if not chain.corner]
RADIO = CHAINS["radio"]
K = np.arange(8192)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def x(rng):
    return chains.with_spacing(records.noise(rng, BAND, len(K)), 7)


@pytest.mark.parametrize("max_freq", [BAND[1], None])
@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_gives_wrong_samples_in_lock(rng, x, fault, max_freq):
    for name in DC_COUPLED:
        y, truth, changes = FAULTS[fault](rng, CHAINS[name], x)
        result = streamed(y, calibration=CHAINS[name].calibration(**changes), max_freq=max_freq)
        assert not result.locked[50:-50].all(), name
        assert np.all(np.abs(locked_errors(result, truth)) < 0.5), name
        assert np.isfinite(result.samples).all()


@pytest.mark.parametrize("name", DC_COUPLED)
@pytest.mark.parametrize("spacing", [1.5, 1, 0.4])
def test_a_crowd_unlocks_and_the_level_is_right_after_it(rng, name, spacing):
    chain, x = CHAINS[name], 4 * np.sin(2 * np.pi * 40 * K / len(K))
    x += chains.with_spacing(np.exp(-(((K - 4000) / 150) ** 2)) * np.sin(0.04 * K), spacing)
    result = streamed(chain.capture(rng, x), calibration=chain.calibration())
    assert not result.locked[3800:4200].all()
    assert result.locked[50:3600].all()
    assert result.locked[4400:-50].all()
    assert np.abs(result.samples - chain.passed(x))[result.locked].max() < 0.15


@pytest.mark.parametrize("name", DC_COUPLED)
def test_a_signal_too_slow_for_its_mean_to_tell_is_bridged(rng, name):
    chain = CHAINS[name]
    x = 30 * np.sin(np.pi * K / len(K)) ** 4
    y = chain.capture(rng, x)
    y[2000:2100], y[4500:4600] = np.nan, rng.uniform(-1, 1, 100)
    result = streamed(y, calibration=chain.calibration(), start="rest", max_freq=BAND[1])
    assert len(records.runs(result.locked)) == 3
    assert np.abs(result.samples - chain.passed(x)).max() < 0.6
    assert np.abs(result.samples - chain.passed(x))[result.locked].max() < 8 * NOISE


def test_an_offset_that_was_known_survives_a_long_fault(rng):
    x = 4 * np.sin(2 * np.pi * 40 * np.arange(1 << 15) / len(K))
    x = (
        (x + 8)
        * np.clip(np.sin(np.pi * np.arange(len(x)) / len(x)) * 60, 0, np.pi / 2)
        / (np.pi / 2)
    )
    x = records.limited(x, BAND)
    y = RADIO.capture(rng, x)
    y[20_000:22_000] = np.nan
    result = streamed(y, calibration=RADIO.calibration(), start="rest")
    assert result.locked[23_000:30_000].all()
    assert np.abs(result.samples - RADIO.passed(x))[23_000:30_000].max() < 8 * NOISE


@pytest.mark.parametrize("rate", [0.7, 1, 1.3])
@pytest.mark.parametrize("name", DC_COUPLED)
def test_folds_too_fast_to_show_do_not_pass_for_silence(rng, name, rate):
    chain, radians = CHAINS[name], 2 * np.pi * 8 / len(K)
    x = 2 * rate / radians * np.sin(radians * K + 0.1)
    result = streamed(chain.capture(rng, x), calibration=chain.calibration())
    assert not result.locked[np.abs(np.gradient(x)) > 1].any()
    assert np.all(np.abs(locked_errors(result, chain.passed(x))) < 0.15)


@pytest.mark.filterwarnings("ignore:Lock can")
@pytest.mark.parametrize(
    "seed",
    [5, 84, 124, 147, 191, 227, 293, 310, 384, 460, 495, 538, 588, 758, 507980476],
)
def test_signals_far_too_steep_for_the_chain_do_not_lock_on_false_folds(seed):
    assert not locks_wrongly(seed)


def test_a_tone_does_not_pass_for_crowded_folds(rng, x):
    chain = CHAINS["slow circuit"]
    for frequency in np.linspace(0.3, 0.4, 6):
        tone = 0.1 * np.sin(2 * np.pi * frequency * K)
        result = streamed(chain.capture(rng, x) + tone, calibration=chain.calibration())
        assert not result.locked.any()


@pytest.mark.parametrize("backwards", [False, True])
def test_zeros_that_the_signal_meets_smoothly_are_not_locked(rng, backwards):
    x = 4 - 4 * np.cos(2 * np.pi * 16 * K / len(K))
    y = RADIO.capture(rng, x)
    dropout = slice(3896, 4096) if backwards else slice(4096, 4296)
    y[dropout] = 0
    result = streamed(y, calibration=RADIO.calibration(), max_freq=BAND[1])
    assert not result.locked[dropout].any()
    assert result.locked.mean() > 0.93


def test_silence_and_a_signal_that_never_folds_are_locked(rng):
    for x in (0 * K, 0.8 * np.sin(2 * np.pi * 40 * K / len(K))):
        y = RADIO.capture(rng, x)
        result = streamed(y, calibration=RADIO.calibration())
        assert result.locked[10:].all()
        assert np.allclose(result.samples[10:], y[10:], atol=5 * NOISE)


@pytest.mark.parametrize("name", DC_COUPLED)
def test_corrupt_samples_are_replaced_and_marked(rng, x, name):
    chain = CHAINS[name]
    y, at = chain.capture(rng, x), np.array([500, 1000, 1001, 1002, 2000, 3000, 4000, 5000])
    y[at] = np.nan, np.nan, np.inf, np.nan, 1e30, -40, 9, np.nan
    result = unlimited.unfold(y, calibration=chain.calibration(), max_freq=BAND[1])
    assert np.array_equal(np.flatnonzero(result.repaired), at)
    assert np.array_equal(np.flatnonzero(~result.locked[50:-50]) + 50, at)
    assert np.abs(result.samples - chain.passed(x))[50:-50].max() < 0.1
    assert result.slips == 0


def test_a_tagged_gap_restarts_without_a_slip(rng, x):
    kept = (K < 4000) | (K >= 4321)
    y = RADIO.capture(rng, x)[kept].astype(np.float32)
    tags = [unfolding.stamp(0, 0), unfolding.stamp(4000, 4.321)]
    done = unfolding.run_block(y, tags, calibration=RADIO.calibration(), samp_rate=1e3, delay=3000)
    assert [s["offset"] for s in done.status if s["reason"] == "gap"] == [7000]
    assert done.block.slips() == 0
    late = done._replace(samples=done.samples[3000:], locked=done.locked[3000:])
    assert late.locked.mean() > 0.97
    assert np.abs(locked_errors(late, RADIO.passed(x)[kept][:-3000])).max() < 8 * NOISE


@pytest.mark.slow
def test_a_stream_full_of_faults_allocates_nothing(tmp_path):
    program = tmp_path / "fit_stream"
    run(
        *["g++", "-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", "-Wno-psabi", "-o", program],
        *[
            "-I",
            CHECKOUT / "lib",
            "-I",
            CHECKOUT / "include",
            CHECKOUT / "tests/support/fit_stream.cc",
        ],
        CHECKOUT / "build/lib/kernel/libunlimited-kernel.a",
        cwd=CHECKOUT,
    )
    allocations, not_finite, locked = run(program, cwd=CHECKOUT).split()
    assert (allocations, not_finite) == ("0", "0")
    assert float(locked) > 0.7
