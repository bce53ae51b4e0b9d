# SPDX-License-Identifier: GPL-3.0-or-later
"""The folding source's signals stay in their band and under their amplitude, for ever."""

import numpy as np
import pytest
from flowgraphs import CHUNKS, Sink, take, wait_until
from gnuradio import blocks, gr, unlimited
from scipy import signal

WAVEFORMS = ["tone", "multitone", "chirp", "noise", "pulses"]
BANDS = {
    # dtype, min_freq, max_freq, the band's edges, all at a sample rate of 1
    "real": (np.float32, None, 0.2137, (-0.2137, 0.2137)),
    "real IF": (np.float32, 0.07, 0.41, (0.07, 0.41)),
    "complex": (np.complex64, None, 0.2137, (-0.2137, 0.2137)),
    "below zero": (np.complex64, -0.45, -0.11, (-0.45, -0.11)),
}
DEFAULTS = {"waveform": "noise", "samp_rate": 1, "max_freq": 0.05, "amplitude": 9, "threshold": 1}


def make(dtype=np.float32, **settings):
    block = unlimited.folding_source_f if dtype == np.float32 else unlimited.folding_source_c
    return block(**DEFAULTS | settings)


def truth(length, dtype=np.float32, **settings):
    return take(make(dtype, **settings), length, dtype, ports=2)[1]


def spectrum(x):
    window = signal.windows.kaiser(8192, 22)
    freq, power = signal.welch(
        x.astype(complex), window=window, noverlap=6144, detrend=False, return_onesided=False
    )
    return freq if np.iscomplexobj(x) else np.abs(freq), power / power.sum()


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_in_band_and_under_the_amplitude_across_a_whole_period(waveform, band):
    dtype, min_freq, max_freq, (low, high) = BANDS[band]
    x = truth(120_000, dtype, waveform=waveform, min_freq=min_freq, max_freq=max_freq, seed=3)
    freq, power = spectrum(x)
    assert power[(freq < low - 0.001) | (freq > high + 0.001)].sum() < 1e-14
    assert 0.8 * 9 < np.abs(x.astype(complex)).max() <= 9
    occupied = freq[power > 1e-6]
    assert occupied.max() > high - 0.2 * (high - low)
    if waveform != "tone":
        assert occupied.min() < max(low, freq.min()) + 0.2 * (high - low)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_peak_between_samples_is_the_amplitude(waveform):
    x = truth(300_000, waveform=waveform, max_freq=0.0551)
    peak = np.abs(
        signal.resample_poly(x.astype(float), 8, 1, window=("kaiser", 14))[999:-999]
    ).max()
    assert 9 * 0.999 < peak < 9 * 1.00001


def test_the_tone_lies_at_max_freq():
    x = truth(1000, np.complex64, waveform="tone", samp_rate=48e3, max_freq=1234.5)
    np.testing.assert_allclose(np.angle(x[1:] / x[:-1]) / (2 * np.pi) * 48e3, 1234.5, rtol=1e-5)


def test_the_multitone_has_five_tones():
    power = spectrum(truth(20_000, np.complex64, waveform="multitone"))[1]
    assert len(signal.find_peaks(power, 1e-9)[0]) == 5


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("chunk", CHUNKS)
def test_the_first_output_is_the_converted_truth_in_any_chunks(dtype, chunk):
    model = {"bits": 8, "noise_rms": 0.02, "hysteresis": 0.1, "jitter": 0.01, "seed": 7}
    y, x = take(make(dtype, **model), 3001, dtype, ports=2, chunk=chunk)
    np.testing.assert_array_equal(x, truth(3001, dtype, seed=7))
    np.testing.assert_array_equal(y, unlimited.convert(x, 1, **model))
    np.testing.assert_array_equal(take(make(dtype, **model), 3001, dtype)[0], y)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_another_seed_gives_another_signal(waveform):
    assert np.std(truth(5000, waveform=waveform, seed=1) - truth(5000, waveform=waveform)) > 0.01


def run_changing(block, changes):
    """Return both outputs of a real source; each change is followed by 10,000 samples or more."""
    graph, sinks = gr.top_block(), [Sink(block, np.float32, port) for port in (0, 1)]
    graph.connect(block, blocks.throttle(4, 500e3), sinks[0].block)
    graph.connect((block, 1), sinks[1].block)
    graph.start()
    try:
        for change in changes:
            change()
            enough = block.nitems_written(0) + 30_000
            wait_until(lambda enough=enough: sinks[0].block.nitems_read(0) > enough)
    finally:
        graph.stop()
        graph.wait()
    y, x = (sink.stream().samples for sink in sinks)
    length = min(len(y), len(x))
    return y[:length], x[:length]


def test_settings_change_while_running():
    block = make(bits=8, noise_rms=0.1)

    def change():
        block.set_waveform("tone")
        block.set_amplitude(4)
        block.set_threshold(0.5)
        block.set_bits(None)
        block.set_noise_rms(0)
        block.set_samp_rate(2)
        block.set_max_freq(0.25)

    y, x = run_changing(block, [lambda: None, change])
    assert np.abs(x[:20_000]).max() > 5
    np.testing.assert_array_equal(y[-8000:], unlimited.fold(x[-8000:], 0.5))
    assert abs(np.fft.rfft(x[-8000:])[1000]) / 4000 == pytest.approx(4, rel=1e-4)
    assert (block.waveform(), block.amplitude(), block.bits()) == ("tone", 4, None)


def test_a_change_of_band_makes_no_jump():
    block = make(waveform="tone", max_freq=0.001)
    changes = [lambda f=f: block.set_max_freq(f) for f in (0.001, 0.0017, 0.0012, 0.002)]
    x = run_changing(block, changes)[1]
    assert np.abs(np.diff(x)).max() == pytest.approx(9 * 2 * np.pi * 0.002, rel=0.01)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("waveform", "square"),
        ("samp_rate", 0),
        ("samp_rate", np.inf),
        ("max_freq", 0),
        ("max_freq", 0.51),
        ("max_freq", np.nan),
        ("min_freq", -0.01),
        ("min_freq", 0.05),
        ("amplitude", -1),
        ("threshold", 0),
        ("bits", 25),
    ],
)
def test_an_invalid_value_is_refused_by_name_and_changes_nothing(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        make(**{name: value})
    block = make()
    with pytest.raises(ValueError, match=f"^{name} must be"):
        getattr(block, f"set_{name}")(value)
    np.testing.assert_array_equal(*(take(b, 100, np.float32)[0] for b in (block, make())))
