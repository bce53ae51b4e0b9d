# SPDX-License-Identifier: GPL-3.0-or-later
"""With no band or amplitude, the unfolder finds the spectrum, and locks only where it is sure."""

import numpy as np
import pytest
import records
import unknown
from gnuradio import unlimited
from test_unfolder_adaptation import RECORDINGS, recording
from unfolding import run_aligned, run_block, stamp, wrong

K = np.arange(12_000)


def drawn(name, seed=0):
    waveform, peak, bits = unknown.SIGNALS[name]
    x = records.scaled(waveform(np.random.default_rng(seed)), peak)
    return x, records.modulo(x, bits)


def carriers(*frequencies, amplitude=10, length=K.size):
    return amplitude * unknown.carriers(np.random.default_rng(0), np.array(frequencies), length)


def streamed(y, chunk=1 << 20, **settings):
    """Through the blocks' kernel, which gives no advice on the way."""
    stream = unlimited.ChunkedUnfolder(y.dtype, 1.0, 1.0, **settings)
    parts = [stream.process(y[k : k + chunk]) for k in range(0, len(y), chunk)] + [stream.finish()]
    return np.concatenate([p.samples for p in parts]), np.concatenate([p.locked for p in parts])


@pytest.mark.parametrize(
    "name",
    [
        "one I/Q tone",
        "three real tones",
        "five I/Q tones",
        "eight I/Q tones",
        "three I/Q tones, few bits",
        "three channels of 1%",
        "one channel of 20%",
        "low-pass noise, 4x",
        "low-pass noise, 50x to 500x",
    ],
)
def test_a_record_unfolds_with_only_the_threshold(name):
    x, y = drawn(name)
    assert records.is_whole(unlimited.unfold(y, threshold=1.0), x)


@pytest.mark.parametrize("name", RECORDINGS)
def test_real_recordings_unfold_with_only_the_threshold(shared_data, name):
    x, _ = recording(shared_data, name)
    result = unlimited.unfold(records.modulo(x, 10), threshold=1.0)
    assert wrong(result, x) == 0
    assert result.locked.mean() >= 0.99


def test_a_declared_band_reaches_rates_that_the_search_does_not():
    x = records.scaled(records.noise(np.random.default_rng(0), (0.28, 0.46), K.size, iq=True), 60)
    y = records.modulo(x, 4)
    assert not unlimited.unfold(y, threshold=1.0, bits=4).locked.any()
    assert records.is_whole(unlimited.unfold(y, 1.0, 1.0, 0.46, bits=4, min_freq=0.28), x)


def test_a_declared_amplitude_is_enforced():
    y = records.modulo(carriers(0.1234), 8)
    assert unlimited.unfold(y, 1.0, max_amplitude=11).locked.all()
    assert not unlimited.unfold(y, 1.0, max_amplitude=4).locked.any()


def test_differences_need_a_band_and_an_amplitude():
    with pytest.raises(ValueError, match="max_freq or max_amplitude is left out"):
        unlimited.unfold(np.zeros(100), 1.0, 1.0, 0.1, method="differences")


def test_adapt_starts_under_carriers_and_follows_a_retune():
    x = np.concatenate([carriers(0.383, -0.291, 0.052), carriers(-0.412, 0.136, 0.307)])
    settings = records.settings((-0.5, 0.5), 31, bits=8, adapt=True)
    result = run_aligned(records.modulo(x, 8).astype("c8"), **settings)
    assert wrong(result, x) == 0
    assert result.locked.mean() >= 0.99


@pytest.mark.parametrize("change", ["gap", "carrier"])
def test_a_live_block_locks_again_soon(change):
    x = carriers(0.383, -0.291)
    if change == "gap":
        x, tags = np.delete(x, np.s_[6000:6137]), [stamp(0, 0), stamp(6000, 6137 / 48e3)]
    else:
        x, tags = x + carriers(0.052) * (K >= 6000), []
    result = run_block(records.modulo(x, 8).astype("c8"), tags, threshold=1.0, samp_rate=48e3)
    assert wrong(result, x) == 0
    assert not result.locked[6000]
    assert result.locked[2000:5900].all()
    assert result.locked[8000:].mean() > 0.999


@pytest.mark.parametrize("chunk", [7, 1000])
def test_the_search_does_not_depend_on_the_chunks(chunk):
    junk = np.random.default_rng(0).uniform(-1, 1, 1000).view(complex)
    y = np.concatenate([junk, records.modulo(carriers(0.383, -0.291, 0.052), 8)])
    whole, cut = streamed(y, delay=0), streamed(y, chunk, delay=0)
    assert whole[1][-1]
    np.testing.assert_array_equal(whole, cut)


@pytest.mark.parametrize("iq", [False, True])
def test_noise_never_locks(iq):
    y = np.random.default_rng(0).uniform(-1, 1, 20_000)
    assert not streamed(y.view(complex) if iq else y)[1].any()


@pytest.mark.parametrize("period", [3, 4, 5, 6, 8, 12, 32])
@pytest.mark.parametrize("offset", [0, 1e-6, 1e-4])
def test_a_tone_near_a_fraction_of_the_rate_is_right_or_unlocked(period, offset):
    for x in (carriers(1 / period + offset)[:2000], 29 * np.cos(2 * np.pi * K[:2000] / period)):
        samples, locked = streamed(records.modulo(x, 8), bits=8)
        assert unknown.wrong(x, samples, locked) == 0


@pytest.mark.parametrize("frequency", [1 / 32, 1 / 100, 1 / 8 + 1e-4, 1 / 4 + 2e-3])
def test_such_a_tone_locks_where_the_samples_decide(frequency):
    x = carriers(frequency).real
    assert records.is_whole(unlimited.unfold(records.modulo(x, 8), threshold=1.0), x)


def test_a_tone_that_folding_partly_erases_stays_unlocked():
    assert not streamed(records.modulo(carriers(1 / 4, amplitude=10.3), 8))[1].any()


@pytest.mark.parametrize("slope", [np.pi / 2, 2.5, 3, -3])
def test_wrapped_phase_may_drift_without_bound(slope):
    phase = slope * K + 8 * np.sin(0.02 * K) + 0.03 * np.random.default_rng(0).normal(size=K.size)
    result = unlimited.unfold(np.angle(np.exp(1j * phase)), threshold=np.pi)
    assert records.is_whole(result, phase, np.pi)


def test_an_endless_ramp_starts_over_before_single_precision_loses_a_fold():
    stream = unlimited.ChunkedUnfolder("f4", 1.0, 1.0, delay=0)
    ramp = 0.9375 * np.arange(1 << 20)  # whole folds in all, so that it repeats without a seam
    y = records.modulo(ramp + np.sin(np.pi / 512 * np.arange(ramp.size))).astype("f4")
    parts = [stream.process(y) for _ in range(13)]
    assert max(np.abs(part.samples).max() for part in parts) < 2**24
    assert 0 < sum(np.sum(~part.locked) for part in parts[1:]) < 5000
    assert stream.slips == 1
    assert parts[-1].locked[-1]


@pytest.mark.parametrize("phase", np.arange(0, 1, 0.125))
def test_a_slow_steep_sine_does_not_pass_for_a_ramp(phase):
    x = 1000 * np.sin(2 * np.pi * (np.arange(24_000) / 6007 + phase))
    samples, locked = streamed(records.modulo(x, 8), bits=8, delay=0)
    assert unknown.wrong(x, samples, locked) == 0
    assert locked[-1]


@pytest.mark.slow
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("period", [5, 8, 10, 12])
def test_a_coarsely_rounded_tone_on_a_fraction_of_the_rate_is_right_or_unlocked(period, declared):
    for peak, bits in [(8, 4), (35, 4), (50, 6), (120, 6)]:
        x = peak * np.sin(2 * np.pi * np.arange(6000) / period + 0.3 * peak)
        known = {"max_freq": 1 / period, "max_amplitude": 1.05 * peak} if declared else {}
        samples, locked = streamed(records.modulo(x, bits), bits=bits, **known)
        assert np.abs(np.diff(samples - x)[locked[1:] & locked[:-1]]).max(initial=0) < 1
