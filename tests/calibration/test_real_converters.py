# SPDX-License-Identifier: GPL-3.0-or-later
"""The unfolder copes with each of a converter's imperfections, and with wraps in software."""

import hardware
import numpy as np
import pytest
import records
from gnuradio import unlimited

MODERATE = {
    "hysteresis": 0.1,
    "threshold_error": 0.05,
    "offset": 0.5,
    "transient": 0.01,
    "noise_rms": 0.05,
    "jitter": 0.05,
    "iq_gain": 0.02,
    "iq_phase": 0.01,
}


@pytest.mark.parametrize("calibrated", [False, True], ids=["nominal", "calibrated"])
@pytest.mark.parametrize(("name", "size"), MODERATE.items())
def test_the_record_comes_back_with_no_wrong_sample_locked(name, size, calibrated):
    assert hardware.trial(name, size, 32, calibrated, seed=100) == (True, 0)


@pytest.mark.slow
def test_calibration_rescues_a_threshold_that_is_far_off():
    assert hardware.trial("threshold_error", 0.5, 8, False, seed=100) == (False, 0)
    assert hardware.trial("threshold_error", 0.5, 8, True, seed=100) == (True, 0)


def test_overflowed_int16_samples_come_back_bit_for_bit():
    band = records.lowpass(6)
    x = np.round(records.scaled(records.noise(np.random.default_rng(1), band, 20_000), 5e6))
    y = x.astype(np.int32).astype(np.int16)
    result = unlimited.unfold(y, **records.settings(band, 5e6, threshold=2**15, bits=16))
    np.testing.assert_array_equal(result.samples, x)


def test_wrapped_phase_unwraps_beyond_the_reach_of_numpy():
    band = records.lowpass(8)
    phase = records.scaled(records.noise(np.random.default_rng(2), band, 20_000), 100)
    wrapped = np.angle(np.exp(1j * phase))
    result = unlimited.unfold(wrapped, **records.settings(band, 100, threshold=np.pi))
    np.testing.assert_allclose(result.samples, phase, atol=1e-9)
    assert np.ptp(np.unwrap(wrapped) - phase) > 6
