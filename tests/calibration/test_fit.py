# SPDX-License-Identifier: GPL-3.0-or-later
"""Folds that take time, or are of uneven size, come back at the converter's noise."""

from dataclasses import replace

import chains
import flowgraphs
import numpy as np
import pytest
import records
import unfolding
from chains import CHAINS, NOISE
from front_ends import BAND, excess, locked_errors, streamed
from gnuradio import filter as gr_filter
from gnuradio import unlimited
from live import Stepped
from scipy import signal

RADIO = CHAINS["radio"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def noise(rng, spacing=6, length=8192, iq=False):
    band = (-BAND[1], BAND[1]) if iq else BAND
    return chains.with_spacing(records.noise(rng, band, length, iq), spacing)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


@pytest.mark.parametrize("max_freq", [BAND[1], None])
@pytest.mark.parametrize("name", CHAINS)
def test_every_chain_comes_back_at_the_noise(rng, name, max_freq):
    chain, x = CHAINS[name], noise(rng, spacing=4)
    result = unlimited.unfold(
        chain.capture(rng, x), calibration=chain.calibration(), max_freq=max_freq
    )
    assert (result.method, result.advice, result.slips) == ("fit", "", 0)
    assert result.locked.mean() > 0.99
    assert excess(chain, result, chain.passed(x)) < 0.5
    assert np.abs(result.samples - chain.passed(x)).max() < 0.5


def test_gnu_radios_own_decimator_comes_back_at_the_noise(rng):
    def decimated(x):
        resampler = gr_filter.rational_resampler_fff(1, 8)
        return flowgraphs.run(resampler, x).samples[100:]

    def capture(x):
        y = decimated(records.modulo(x))
        return y + NOISE * rng.standard_normal(len(y))

    found = unlimited.calibrate(capture(9.6 * np.sin(3e-4 * np.arange(120_000))))
    x = signal.resample(noise(rng), 8 * 8192)
    result = unlimited.unfold(capture(x), calibration=found)
    assert result.locked.mean() > 0.99
    assert rms((result.samples - decimated(x))[result.locked]) < 1.3 * NOISE


def test_the_counts_change_when_a_fold_is_half_done(rng):
    x = noise(rng)
    result = unlimited.unfold(RADIO.capture(rng, x), calibration=RADIO.calibration())
    clear = result.locked & (np.abs(records.modulo(x)) < 0.98)
    assert np.array_equal(result.folds[clear], np.round(x / 2)[clear])


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("instant", [False, True])
def test_the_centre_and_the_rails_gains_are_removed(rng, instant, dtype):
    x = noise(rng, iq=True)
    y, truth = (records.modulo(x), x) if instant else (RADIO.capture(rng, x), RADIO.passed(x))
    y = 100 * (0.9 * y.real + 1.1j * y.imag) + (2000 - 300j)
    found = RADIO.calibration(step=200, centre=2000 - 300j, iq_gain=1.1 / 0.9 - 1, noise_rms=0.3)
    found, bound = (replace(found, response=None), 2e3) if instant else (found, None)
    result = unlimited.unfold(
        y.astype(dtype), calibration=found, max_freq=0.01, max_amplitude=bound
    )
    assert result.samples.dtype == dtype
    assert (result.method == "fit") != instant
    assert result.locked.mean() > 0.99
    assert rms(result.samples / 100 - truth) < 1.6 * NOISE


@pytest.mark.parametrize("separation", [0.05, 0.3, 0.6, 1, 3])
@pytest.mark.parametrize("name", ["fast circuit", "slow circuit", "radio"])
def test_pairs_of_folds_that_nearly_cancel_are_found(rng, name, separation):
    chain, radians = CHAINS[name], 2 * np.pi * 33 / 8192
    x = 5 / np.cos(radians * separation / 2) * np.cos(radians * np.arange(8192) + 1)
    result = unlimited.unfold(chain.capture(rng, x), calibration=chain.calibration(), max_freq=0.01)
    assert result.locked[50:-50].all()
    assert np.abs(locked_errors(result, chain.passed(x))).max() < 8 * NOISE


def test_a_weak_fast_tone_beside_the_signal_needs_no_declared_band(rng):
    x = noise(rng) + 0.05 * np.sin(2 * np.pi * np.arange(8192) * 901 / 8192)
    result = unlimited.unfold(RADIO.capture(rng, x), calibration=RADIO.calibration())
    assert result.locked.mean() > 0.99
    assert rms(locked_errors(result, RADIO.passed(x))) < 1.2 * NOISE


@pytest.mark.parametrize("offset", [0, 6])
@pytest.mark.parametrize("instant", [False, True])
def test_each_levels_own_error_is_corrected_even_under_an_offset(rng, instant, offset):
    chain = replace(RADIO, levels=0.05 * rng.standard_normal(41))
    found = chain.calibration()
    if instant:
        truth = records.scaled(records.noise(rng, (0, 1 / 16), 8192), 20)
        counts = np.round((truth + offset) / 2).astype(int)
        y = truth + offset - 2 * counts - chain.levels[counts + 20]
        y += NOISE * rng.standard_normal(len(y))
        settings = {"calibration": replace(found, response=None), "max_freq": 1 / 16}
    else:
        x = noise(rng)
        y, truth, settings = chain.capture(rng, x + offset), chain.passed(x), {"calibration": found}
    result = unlimited.unfold(y, max_amplitude=30, **settings)
    assert result.locked.mean() > 0.99
    assert rms((result.samples - truth)[1000 if offset else 10 :]) < 1.2 * NOISE


def randomly_folded(rng, length):
    x = records.scaled(records.noise(rng, (0, 1 / 32), length), 4)
    sizes = np.diff(np.round(x / 2), prepend=0) * rng.uniform(1.4, 2.6, length)
    return x, x - np.cumsum(sizes) + NOISE * rng.standard_normal(length)


@pytest.mark.parametrize("declared", [{}, {"max_freq": 1 / 32, "noise_rms": NOISE}])
def test_folds_of_random_size_are_measured(rng, declared):
    errors = []
    for _ in range(10):
        x, y = randomly_folded(rng, 256)
        errors.append(np.std(streamed(y, threshold=1, step_rms=0.35, **declared).samples - x))
    assert np.median(errors) < 0.012


def test_a_run_ends_before_the_errors_of_random_sizes_add_up_to_a_fold(rng):
    x, y = randomly_folded(rng, 1 << 19)
    result = streamed(y, threshold=1, step_rms=0.35, max_freq=1 / 32, noise_rms=NOISE)
    error, runs = result.samples - x, records.runs(result.locked)
    assert len(runs) > 5
    assert result.locked.mean() > 0.999
    assert max(np.ptp(error[run]) for run in runs) < 1
    assert np.abs(error).max() < 2


def test_instant_folds_behind_ac_coupling_are_fitted(rng):
    x, pole = np.r_[np.zeros(100), records.faded_in(noise(rng))], 0.9995
    y, truth = signal.lfilter([1, -1], [1, -pole], [records.modulo(x, 10), x])
    found = RADIO.calibration(response=None, pole=pole, noise_rms=6e-4)
    result = unlimited.unfold(y, calibration=found, start="rest")
    assert result.locked.all()
    assert rms(result.samples - truth) < 7e-4


def test_lock_waits_for_the_droop_of_fast_ac_coupling(rng):
    chain, x = replace(RADIO, corner=2e-3), noise(rng)
    result = streamed(chain.capture(rng, x), calibration=chain.calibration())
    assert result.locked[1000:-100].all()
    assert np.abs(result.samples - chain.passed(x))[result.locked].max() < 0.1


def test_from_rest_the_constant_is_known(rng):
    k = np.arange(8192)
    x = 9 * np.sin(np.pi * k / 8192) ** 2 + noise(rng) * np.sin(np.pi * k / 8192) ** 4
    result = streamed(RADIO.capture(rng, x), calibration=RADIO.calibration(), start="rest")
    assert result.locked.all()
    assert rms(result.samples - RADIO.passed(x)) < 1.1 * NOISE


def test_a_stream_steps_once_to_the_constant_of_a_slow_signal(rng):
    x = 20 * np.cos(2 * np.pi * np.arange(1 << 16) / 8192)
    result = streamed(RADIO.capture(rng, x), calibration=RADIO.calibration())
    errors = records.fold_errors(result.samples, RADIO.passed(x))
    assert [errors[run][0] == 0 for run in records.runs(result.locked)] == [False, True]
    assert records.locked_but_wrong(errors, result.locked) == 0
    assert np.sum(~result.locked[100:-100]) == 1


@pytest.mark.slow
@pytest.mark.parametrize("delay", [700, "auto"])
def test_the_output_does_not_depend_on_the_chunks(rng, delay):
    x = noise(rng, spacing=2, iq=True)
    y = CHAINS["sound card"].capture(rng, x).astype(np.complex64)
    y[rng.integers(0, len(y), 20)] = np.nan
    settings = {"calibration": CHAINS["sound card"].calibration(), "samp_rate": 1e3, "delay": delay}
    tags = [unfolding.stamp(0, 0), unfolding.stamp(3001, 9)]
    whole, *others = [unfolding.run_block(y, tags, chunk, **settings) for chunk in (None, 1, 333)]
    assert 0.3 < whole.locked.mean() < 0.95
    for other in others:
        assert np.array_equal(other.samples, whole.samples)
        assert other.tags == whole.tags


def test_a_change_of_settings_keeps_the_constant(rng):
    x = 20 * np.sin(np.pi * np.arange(8192) / 8192) ** 2
    y = RADIO.capture(rng, x).astype(np.float32)
    settings = {"calibration": RADIO.calibration(), "samp_rate": 1, "start": "rest", "delay": 1000}
    block = unlimited.unfolder_ff(**settings)
    with Stepped(block) as live:
        live.play(y[:3000])
        block.set_max_freq(0.01)
        after = live.play(y[3000:]).samples[-4000:]
    assert rms(after - RADIO.passed(x)[-5000:-1000]) < 1.2 * NOISE


def test_a_delay_too_short_to_see_a_fold_whole_is_refused():
    settings = {"calibration": RADIO.calibration(), "samp_rate": 1}
    with pytest.raises(ValueError, match=r"'auto' or at least (\d+) samples") as refusal:
        unlimited.unfolder_ff(**settings)
    least = int(str(refusal.value).split()[7])
    assert unlimited.unfolder_ff(**settings, delay=least).delay() == least


@pytest.mark.parametrize("length", [0, 1, 15, 40])
def test_the_shortest_records_give_finite_samples(rng, length):
    y = RADIO.capture(rng, noise(rng))[:length]
    result = streamed(y, calibration=RADIO.calibration())
    assert result.samples.shape == (length,)
    assert np.isfinite(result.samples).all()
    assert length > 15 or not result.locked.any()


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"response": [0, 0.5, 0.9]}, {}, "the end of the calibration's response"),
        ({"response": [0, np.nan, 1]}, {}, "response"),
        ({"response": np.linspace(0, 1, 9000)}, {}, "at most 256 samples"),
        ({"pole": 0.5}, {}, "pole must be from 0.9 to 1"),
        ({"level_errors": [0, 1.5]}, {}, "neighbouring level_errors"),
        ({}, {"threshold": 2}, "threshold must be left out, or near the calibration's 1"),
        ({}, {"method": "search"}, "method must be 'auto'"),
        ({}, {"step_rms": -1}, "step_rms must be from 0 to 0.6"),
        ({}, {"max_freq": 0.7, "samp_rate": 1}, "max_freq"),
    ],
)
def test_bad_settings_are_refused_by_name(changes, settings, message):
    with pytest.raises(ValueError, match=message):
        unlimited.unfold(np.zeros(100), calibration=RADIO.calibration(**changes), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("impulse", [RADIO.impulse, chains.circuit(0.3), chains.circuit(4)])
def test_the_largest_signal_that_plan_gives_comes_back_and_thrice_that_does_not(rng, impulse):
    chain, cycles = chains.Chain(impulse), 20 / 8192
    settings = {"calibration": chain.calibration(), "samp_rate": 1, "max_freq": cycles}
    largest = unlimited.plan(max_amplitude=1, **settings).largest_amplitude
    assert unlimited.plan(max_amplitude=largest, **settings).advice == ""
    assert "between folds" in unlimited.plan(max_amplitude=1.1 * largest, **settings).advice

    tone = largest * np.sin(2 * np.pi * cycles * np.arange(8192) + 1)
    fitting, crowded = [streamed(chain.capture(rng, x), **settings) for x in (tone, 3 * tone)]
    assert fitting.locked.mean() > 0.98
    assert rms(locked_errors(fitting, chain.passed(tone))) < 2 * NOISE
    assert crowded.locked.mean() < 0.5
