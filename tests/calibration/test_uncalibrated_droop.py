# SPDX-License-Identifier: GPL-3.0-or-later
"""AC coupling that no calibration undoes costs lock, and other flaws are not taken for it."""

import numpy as np
import pytest
import records
from gnuradio import unlimited
from scipy import signal
from unfolding import case, run_block

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")


def coupled(oversampling, peak, iq=False, corner=4e-4):
    x, _, settings = case(oversampling, peak, None, iq=iq, noise_rms=0.003)
    y = signal.lfilter([1, -1], [1, 2 * np.pi * corner - 1], records.modulo(x))
    y += 0.003 * records.noise(np.random.default_rng(1), (-0.5, 0.5), len(y), iq)
    return y.astype("c8" if iq else "f4"), settings


@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize(("oversampling", "peak"), [(50, 5), (120, 15), (400, 3)])
def test_a_record_that_droops_is_not_locked(oversampling, peak, iq):
    y, settings = coupled(oversampling, peak, iq)
    result = unlimited.unfold(y, **settings)
    assert result.locked.mean() < 0.01
    assert "calibrat" in result.advice


def test_a_stream_names_the_reason_whatever_its_chunks():
    y, settings = coupled(50, 5)
    run, other = (run_block(y, chunk=chunk, **settings) for chunk in (None, 97))
    assert run.status[-1]["reason"] == "uncalibrated"
    assert not run.locked[5000:].any()
    np.testing.assert_array_equal(run.locked, other.locked)


@pytest.mark.parametrize("waveform", [records.noise, records.edge_tone, records.tones])
@pytest.mark.parametrize("flaw", [{"hysteresis": 0.2}, {"hysteresis": 0.1, "offset": 0.3}])
@pytest.mark.parametrize("oversampling", [8, 50])
def test_a_range_wider_than_the_step_is_no_droop(waveform, flaw, oversampling):
    x, _, settings = case(oversampling, 10, 8, waveform=waveform)
    y = unlimited.convert(x, 1, 8, **flaw)
    result = unlimited.unfold(y, **settings | {"threshold": 1 - flaw["hysteresis"] / 2})
    assert result.locked.mean() > 0.99
