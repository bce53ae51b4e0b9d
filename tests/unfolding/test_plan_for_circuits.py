# SPDX-License-Identifier: GPL-3.0-or-later
"""What plan says of the circuit, and of folds that vary in size."""

import numpy as np
import pytest
from gnuradio import unlimited

RADIO = {"threshold": 1, "samp_rate": 2e6, "max_freq": 250e3, "max_amplitude": 100, "bits": 8}


def test_it_states_the_folds_of_the_steepest_tone():
    plan = unlimited.plan(**RADIO)
    second = 100 * np.sin(2 * np.pi * 250e3 * np.arange(10_000) / 2e9)
    assert plan.fold_rate == pytest.approx(np.diff(second).max() / 2 * 2e9, rel=1e-3)
    assert "39.3 a sample" in str(plan)


def test_no_gain_is_promised_without_lock():
    plan = unlimited.plan(**RADIO | {"samp_rate": 600e3})
    assert (plan.feasible, plan.snr_gain) == (False, None)
    assert "none, since lock is not expected" in str(plan)


def test_the_margin_falls_smoothly_with_the_folds_errors():
    errors = [0, 1e-9, *np.geomspace(1e-6, 0.1, 21)]
    falls = -np.diff([unlimited.plan(**RADIO, iq=True, step_rms=e).margin for e in errors])
    assert falls[0] == pytest.approx(0, abs=0.01)
    assert -1 < falls.min() < falls.max() < 6


def test_crowded_folds_with_small_errors_unfold_as_planned():
    x = 100 * np.sin(0.7 * np.arange(20_000))
    counts = np.round(x / 2)
    each = np.sqrt(np.abs(np.diff(counts, prepend=0)))
    drift = np.cumsum(each * np.random.default_rng(0).normal(0, 1e-3, len(x)))
    result = unlimited.unfold(x - 2 * counts - drift, **RADIO, step_rms=1e-3)
    assert result.locked.all()
    np.testing.assert_array_equal(result.folds, counts)
