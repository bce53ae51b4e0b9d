# SPDX-License-Identifier: GPL-3.0-or-later
"""Input that was clipped, not folded, passes through unlocked. Folded input is not taken for it."""

import numpy as np
import pytest
import records
from flowgraphs import CHUNKS
from gnuradio import unlimited
from unfolding import case, run_aligned, run_block, wrong

real_and_iq = pytest.mark.parametrize("iq", [False, True])

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")


def single(y):
    return y.astype("c8" if np.iscomplexobj(y) else "f4")


def reasons(run):
    return [status["reason"] for status in run.status]


@real_and_iq
@pytest.mark.parametrize(("bits", "declared"), [(8, 8), (8, None), (None, None)])
@pytest.mark.parametrize(("peak", "oversampling"), [(3, 8), (10, 30), (200, 5)])
def test_clipped_input_comes_out_as_it_went_in(peak, oversampling, bits, declared, iq):
    x, _, settings = case(oversampling, peak, declared, iq=iq)
    y = single(records.clipped(x, bits))
    run = run_aligned(y, **settings)
    assert "clipped" in reasons(run)
    assert not run.locked.any()
    np.testing.assert_array_equal(run.samples, y)


def test_a_clipped_record_comes_out_as_it_went_in():
    x, _, settings = case(30, 10, 8)
    y = records.clipped(x, 8)
    with pytest.warns(unlimited.RecoveryWarning, match="clipped, not folded"):
        result = unlimited.unfold(y, **settings)
    assert not result.locked.any()
    np.testing.assert_array_equal(result.samples, y)


@real_and_iq
def test_a_clipped_signal_too_fast_for_flat_tops_is_noticed_whatever_the_chunks(iq):
    x, _, settings = case(peak=20, bits=8, length=4000, iq=iq, band=(0.4, 0.44))
    y = single(records.clipped(x, 8))
    assert not run_aligned(y, **settings).locked.any()
    first, *others = (run_block(y, chunk=chunk, **settings) for chunk in CHUNKS)
    assert "clipped" in reasons(first)
    assert all(other.status == first.status for other in others)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [4, 5, 8, 12])
@pytest.mark.parametrize("noise_in_steps", [0.3, 0.7, 1.5])
def test_a_signal_that_rests_on_the_threshold_is_not_clipping(bits, noise_in_steps):
    noise_rms = noise_in_steps * 2 / 2**bits
    x = 1 + np.random.default_rng(0).normal(0, noise_rms, 100_000)
    settings = records.settings(records.lowpass(30), 5, bits=bits, noise_rms=noise_rms)
    run = run_aligned(single(records.modulo(x, bits)), **settings)
    assert "clipped" not in reasons(run)
    # On the two end codes alone, it cannot be told from a square wave that was clipped.
    assert (run.locked.mean() > 0.99) == (noise_in_steps > 0.5)


def test_samples_between_the_tops_of_a_clipped_tone_are_not_repaired():
    y = single(records.clipped(9 * np.sin(0.3 * np.arange(20_000))))
    run = run_block(y, threshold=1, samp_rate=48e3, max_freq=3e3, max_amplitude=10)
    assert "clipped" in reasons(run)
    assert not run.locked[300:].any()
    np.testing.assert_array_equal(run.samples[300:], y[300:])


def test_one_clipped_rail_is_enough():
    x, y, settings = case(30, 3, 8, iq=True)
    y.imag = records.clipped(x.imag, 8)
    assert not run_aligned(y, **settings).locked.any()


@real_and_iq
@pytest.mark.parametrize("delay", [0, 700])
def test_lock_returns_after_clipping_whatever_the_chunks(delay, iq):
    x, y, settings = case(30, 5, 8, length=16_000, iq=iq)
    y[3000:5000] = records.clipped(x[3000:5000], 8)
    first, *others = (run_block(y, chunk=chunk, **settings, delay=delay) for chunk in CHUNKS)
    assert "clipped" in reasons(first)
    assert first.locked[2000]
    assert not first.locked[4000:12_000].any()
    assert first.locked[15_000:].mean() > 0.99
    for other in others:
        np.testing.assert_array_equal(other.samples, first.samples)
        assert other.tags == first.tags


@pytest.mark.parametrize(("bits", "declared"), [(3, 3), (4, 4), (8, 8), (8, None), (12, None)])
@pytest.mark.parametrize("peak", [0.999, 3, 5.001])
@pytest.mark.parametrize("waveform", [records.noise, records.edge_tone])
@pytest.mark.parametrize("oversampling", [30, 1000])
def test_slow_peaks_at_the_end_of_the_range_are_not_clipping(
    oversampling, waveform, peak, bits, declared
):
    x, y, settings = case(oversampling, peak, bits, 50_000, waveform=waveform)
    run = run_aligned(y, **settings | {"bits": declared, "max_amplitude": 6})
    assert "clipped" not in reasons(run)
    assert records.is_whole(run, x)


@pytest.mark.parametrize("bits", [4, 8, None])
@pytest.mark.parametrize("oversampling", [30, 300])
def test_a_folding_converter_that_clips_its_own_noise_is_not_clipping(oversampling, bits):
    x, _, settings = case(oversampling, 5, bits, 100_000, noise_rms=0.15)
    run = run_aligned(single(unlimited.convert(x, 1, bits, noise_rms=0.15)), **settings)
    assert "clipped" not in reasons(run)
    assert run.locked.mean() > 0.99
    assert wrong(run, x) == 0
