# SPDX-License-Identifier: GPL-3.0-or-later
"""`calibrate` measures a converter from folded samples, or says that it cannot."""

import numpy as np
import pytest
from gnuradio import unlimited

LENGTH = 8000
TIME = np.arange(LENGTH)


def band(oversampling, peak, seed=0, centre=0.0):
    """Gaussian noise, real, in a band of width 0.5 / oversampling from `centre` up."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(LENGTH))
    freq = np.fft.rfftfreq(LENGTH) - centre
    x = np.fft.irfft(spectrum * ((freq >= 0) & (freq <= 0.5 / oversampling)))
    return peak * x / np.abs(x).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "model"),
    [
        pytest.param(band(100, 10), {}, id="ideal"),
        pytest.param(band(6, 10), {"bits": 8}, id="too fast for first differences"),
        pytest.param(band(4.5, 10), {"bits": 10}, id="4.5 times Nyquist"),
        pytest.param(band(12, 1000), {"bits": 12}, id="1000 thresholds"),
        pytest.param(band(40, 20, centre=0.245), {"bits": 8}, id="IF"),
        pytest.param(band(40, 2), {"bits": 10, "noise_rms": 0.005}, id="barely folding"),
        pytest.param(band(200, 20), {"bits": 4}, id="slow and coarse"),
        pytest.param(band(20, 10), {"noise_rms": 0.08}, id="noisy"),
        pytest.param(band(100, 10), {"bits": 8, "hysteresis": 0.3}, id="slow with hysteresis"),
        pytest.param(band(10, 10), {"bits": 8, "hysteresis": 0.2}, id="fast with hysteresis"),
        pytest.param(band(40, 10), {"bits": 10, "transient": 0.2}, id="transients"),
        pytest.param(band(20, 10), {"bits": 8, "threshold_error": 0.2, "offset": 5}, id="offset"),
        pytest.param(7.3 * np.sin(TIME * np.pi / 24), {}, id="periodic"),
    ],
)
def test_the_step_is_within_half_a_percent(x, model):
    result = unlimited.calibrate(unlimited.convert(x, 1, **model))
    step = 2 * (1 + model.get("threshold_error", 0)) - model.get("hysteresis", 0)
    assert result.conclusive, result.reason
    assert result.step == pytest.approx(step, rel=0.005)
    assert result.threshold == result.step / 2
    assert result.centre == pytest.approx(model.get("offset", 0), abs=0.06)
    assert result.iq_gain is None


@pytest.mark.parametrize(("bits", "noise_rms"), [(None, 0.002), (None, 0.05), (6, 0), (7, 0.01)])
def test_the_noise_includes_quantization(bits, noise_rms):
    result = unlimited.calibrate(unlimited.convert(band(16, 10), 1, bits, noise_rms))
    expected = np.hypot(noise_rms, 2.0**-bits / np.sqrt(3) if bits else 0)
    assert result.noise_rms == pytest.approx(expected, rel=0.15)


def test_noise_ahead_of_the_fold_does_not_shrink_the_step():
    x = band(30, 20) + 0.08 * np.random.default_rng(1).standard_normal(LENGTH)
    assert unlimited.calibrate(unlimited.fold(x, 1)).step == pytest.approx(2, rel=0.004)


def test_both_rails_of_a_complex_record_are_measured():
    x = (band(10, 10, 1) + 1j * band(10, 10, 2)).astype(np.complex64)
    result = unlimited.calibrate(unlimited.convert(x, 1, 8, iq_gain=0.04) + (0.2 - 0.1j))
    assert result.step == pytest.approx(2.04, rel=0.002)
    assert result.iq_gain == pytest.approx(0.04, abs=0.002)
    assert result.centre == pytest.approx(0.2 - 0.1j, abs=0.02)
    assert "I/Q gain" in str(result)
    assert unlimited.calibrate(unlimited.fold(x.real + 0j, 1)).reason.startswith("on the Q rail")


def test_overflowed_integers_give_their_word_size():
    result = unlimited.calibrate(band(10, 3e5).astype(np.int32).astype(np.int16))
    assert result.step == pytest.approx(2**16, rel=1e-4)


def test_gaps_and_corrupt_values_are_passed_over():
    rng = np.random.default_rng(3)
    y = np.delete(unlimited.convert(band(16, 10), 1, 8), np.flatnonzero(TIME % 700 < 57))
    for corrupt in rng.uniform(-1, 1, 40), np.nan, np.inf, -1e308:
        y[rng.choice(len(y), np.size(corrupt) if np.ndim(corrupt) else 8)] = corrupt
    assert unlimited.calibrate(y).step == pytest.approx(2, rel=0.002)


def test_a_short_burst_is_found_in_a_long_quiet_record():
    x = np.zeros(1_000_000)
    x[700_000 : 700_000 + LENGTH] = band(20, 10) * np.hanning(LENGTH)
    y = unlimited.convert(x, 1, noise_rms=0.005)
    assert unlimited.calibrate(y).step == pytest.approx(2, rel=0.002)


NOISE = np.random.default_rng(4).standard_normal(LENGTH)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("y", "reason"),
    [
        pytest.param([], "too short", id="empty"),
        pytest.param(unlimited.fold(band(20, 10)[:150], 1), "too short", id="short"),
        pytest.param(np.full(LENGTH, np.nan), "too short", id="NaN"),
        pytest.param(np.ones(LENGTH), "distinct values", id="constant"),
        pytest.param(unlimited.convert(band(50, 10), 1, 2), "distinct values", id="two bits"),
        pytest.param(NOISE, "no folds", id="Gaussian noise"),
        pytest.param(unlimited.fold(9 * NOISE, 1), "no folds", id="folded noise"),
        pytest.param(unlimited.fold(band(1.5, 10), 1), "no folds", id="undersampled"),
        pytest.param(unlimited.quantize(band(20, 1), 1, 3), "no folds", id="never folded"),
        pytest.param(np.sin(1.234 * TIME), "no folds", id="fast tone"),
        pytest.param(unlimited.quantize(band(10, 9), 1, 8), "no folds", id="clipped"),
        pytest.param(np.sign(band(30, 1)) + 0.02 * NOISE, "no folds", id="square wave"),
        pytest.param(np.repeat(NOISE[:400], 20), "no folds", id="staircase"),
    ],
)
def test_it_says_when_the_record_cannot_tell(y, reason):
    result = unlimited.calibrate(y)
    assert not result.conclusive
    assert result.step is None
    assert reason in result.reason
    assert reason in str(result)


@pytest.mark.slow
def test_random_converters_are_measured_within_the_stated_uncertainty_or_not_at_all():
    rng, told = np.random.default_rng(5), 0
    for seed in range(20):
        x = band(4 * 30 ** rng.random(), 2 * 50 ** rng.random(), seed)[:3000]
        hysteresis, bits = rng.uniform(0, 0.3), rng.integers(4, 13)
        y = unlimited.convert(x, 1, bits, 0.001 * 50 ** rng.random(), hysteresis, seed=seed)
        if (result := unlimited.calibrate(y)).conclusive:
            told += 1
            assert abs(result.step - (2 - hysteresis)) < max(0.002, 1.5 * result.uncertainty)
    assert told >= 12


def test_a_real_converter_with_a_known_threshold(shared_data):
    y = np.loadtxt(shared_data / "hardware/two_tone_100k.csv", delimiter=",", skiprows=1)[:, 1]
    result = unlimited.calibrate(y)
    assert result.threshold == pytest.approx(0.4, rel=0.02)
    assert result.centre == pytest.approx(-0.096, abs=0.01)
    assert result.noise_rms < 0.015


@pytest.mark.parametrize("name", ["logged_sine.txt", "logged_sine_slow.txt"])
def test_a_real_converter_that_compresses_and_drops_samples(shared_data, name):
    result = unlimited.calibrate(np.loadtxt(shared_data / "hardware" / name))
    assert result.step == pytest.approx(2085, rel=0.03)
    assert result.uncertainty > 0.01 * result.step
    assert result.centre == pytest.approx(1440, abs=50)
