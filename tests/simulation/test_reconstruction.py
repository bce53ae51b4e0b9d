# SPDX-License-Identifier: GPL-3.0-or-later
"""Reconstruction keeps the band, removes the noise outside it, and changes the rate."""

import re

import numpy as np
import pytest
from flowgraphs import CHUNKS, Tag, run, run_with_change
from gnuradio import unlimited

RATE, EDGE = 48_000, 1000
OUT_RATES = [48_000, 2100, 4000, RATE / 7, 44_100, 144_000]


def tones(rate, seconds=0.25, frequencies=(0, -310, 777, EDGE)):
    time = np.arange(round(rate * seconds)) / rate
    return sum(np.exp(2j * np.pi * f * time + 1j * f) for f in frequencies)


def middle(x):
    return x[len(x) // 4 : -len(x) // 4]


@pytest.mark.parametrize("out_rate", OUT_RATES)
def test_the_band_passes_to_any_rate_without_delay(out_rate):
    output = unlimited.reconstruct(tones(RATE, 0.28), RATE, EDGE, out_rate)
    np.testing.assert_allclose(middle(output), middle(tones(out_rate, 0.28)), atol=4e-6)


@pytest.mark.parametrize("max_freq", [300, 5000, 21_000, 23_000])
def test_flat_to_the_edge_and_120_db_down_beyond_the_transition(max_freq):
    impulse = np.zeros(2**16)
    impulse[2**15] = 1
    gain = np.abs(np.fft.rfft(unlimited.reconstruct(impulse, RATE, max_freq, 2 * RATE))) / 2
    freq = np.fft.rfftfreq(2**17, 0.5 / RATE)
    assert np.abs(gain[freq <= max_freq] - 1).max() < 1e-6
    assert gain[freq >= min(1.25 * max_freq, RATE - max_freq)].max() < 1e-6


@pytest.mark.parametrize("oversampling", [4, 16, 64])
def test_quantization_noise_falls_with_the_oversampling(oversampling):
    rate = 2 * EDGE * oversampling
    x = 3 * tones(rate, 2, [123.4, 567.89, 901.23]).real
    error = unlimited.quantize(unlimited.fold(x, 1), 1, 4) - unlimited.fold(x, 1)
    left = unlimited.reconstruct(x + error, rate, EDGE) - x
    removed = 10 * np.log10(np.var(error) / np.var(middle(left)))
    assert removed == pytest.approx(10 * np.log10(oversampling) - 0.4, abs=0.5)


def test_a_nan_spreads_no_further_than_the_filter():
    x = tones(RATE)
    clean = unlimited.reconstruct(x, RATE, EDGE)
    x[6000] = np.nan
    output = unlimited.reconstruct(x, RATE, EDGE)
    far = np.abs(np.arange(len(x)) - 6000) > 4.4 * RATE / (EDGE / 4)
    assert np.isnan(output[6000])
    np.testing.assert_allclose(output[far], clean[far], atol=1e-12)


def test_level_and_slope_survive_to_both_ends():
    ramp = np.linspace(100, 200, 3001)
    np.testing.assert_allclose(unlimited.reconstruct(ramp, RATE, EDGE, 4000), ramp[::12], rtol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize(("length", "expected"), [(0, 0), (1, 1), (13, 9), (1009, 673)])
def test_any_length_keeps_its_type(dtype, length, expected):
    output = unlimited.reconstruct(np.ones(length, dtype), RATE, EDGE, 32_000)
    assert (len(output), output.dtype) == (expected, dtype)
    np.testing.assert_allclose(output, 1, atol=2e-6)


@pytest.mark.parametrize("out_rate", OUT_RATES)
@pytest.mark.parametrize("chunk", CHUNKS)
def test_the_block_matches_the_array_function_and_tags_keep_their_time(out_rate, chunk):
    x = np.r_[np.zeros(2200), tones(RATE, 0.1), np.zeros(2400)]
    for block, samples in [(unlimited.reconstructor_ff, x.real), (unlimited.reconstructor_cc, x)]:
        output = run(block(RATE, EDGE, out_rate), samples, [Tag(3360, "mark", 1)], chunk)
        expected = unlimited.reconstruct(samples, RATE, EDGE, out_rate)
        assert len(output.samples) > 7000 * out_rate / RATE
        np.testing.assert_allclose(output.samples, expected[: len(output.samples)], atol=2e-5)
        assert output.tags == [Tag(round(3360 * out_rate / RATE), "mark", 1)]


def test_a_filter_longer_than_the_default_buffers_does_not_stall():
    output = run(unlimited.reconstructor_cc(1e6, 400, 1000), np.ones(200_000, complex)).samples
    assert len(output) > 150
    np.testing.assert_allclose(output[50:], 1, atol=1e-4)


def test_the_band_edge_moves_while_running():
    block = unlimited.reconstructor_ff(RATE, 4000)
    x = tones(RATE, 0.25, [3000]).real
    output = run_with_change(block, x, lambda: block.set_max_freq(1000))
    assert np.abs(output[1000:2000]).max() > 0.9
    assert np.abs(output[-1000:]).max() < 1e-5
    with pytest.raises(ValueError, match="max_freq must be above 0 and at most 23500"):
        block.set_max_freq(23_600)
    assert (block.max_freq(), block.transition()) == (1000, 1000)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("samp_rate", 0),
        ("samp_rate", np.nan),
        ("max_freq", 0),
        ("max_freq", 4000),
        ("out_rate", -1),
        ("out_rate", np.inf),
        ("out_rate", 1e12),
        ("transition", 0),
        ("transition", 1e-3),
        ("transition", 6001),
    ],
)
def test_an_invalid_value_is_refused_by_name(name, value):
    settings = {"samp_rate": RATE, "max_freq": EDGE, "out_rate": 8000, name: value}
    with pytest.raises(ValueError, match=f"^{name} must be"):
        unlimited.reconstruct([], **settings)
    with pytest.raises(ValueError, match=f"^{name} must be"):
        unlimited.reconstructor_cc(**settings)


def test_an_awkward_rate_is_refused_with_a_close_one_that_works():
    with pytest.raises(ValueError, match="out_rate must be") as refusal:
        unlimited.reconstruct([1.0], RATE, 15_000, RATE * np.pi)
    suggested = float(re.search(r"such as ([\d.]+),", str(refusal.value))[1])
    assert suggested == pytest.approx(RATE * np.pi, rel=1e-6)
    assert len(unlimited.reconstruct(np.ones(113), RATE, 15_000, suggested)) == 355
