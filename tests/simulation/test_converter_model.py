# SPDX-License-Identifier: GPL-3.0-or-later
"""Each of the converter model's imperfections has the size it is given."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import unlimited

TIME = np.arange(20_000)
X = 6 * np.sin(0.021 * TIME) + 3 * np.sin(0.0577 * TIME)
IQ = 7.3 * np.exp(0.031j * TIME)


def reference(x, threshold, hysteresis, transient):
    """Fold one step at a time, and lay a ramp after each crossing."""
    step, folds, y = 2 * threshold - hysteresis, 0, []
    for before, now in zip(np.r_[x[0], x[:-1]], x, strict=True):
        lag = 0
        while not -threshold <= now - folds * step < threshold:
            direction = np.sign(now - folds * step)
            age = (now - folds * step - direction * threshold) / (now - before)
            lag += direction * step * (1 - age / transient) if age < transient else 0
            folds += direction
        y.append(now - folds * step + lag)
    return y


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_without_imperfections_it_folds_and_quantizes(dtype):
    x = (IQ if np.issubdtype(dtype, np.complexfloating) else X).astype(dtype)
    x[:3] = 0.4, -0.4, 1e30
    folded = unlimited.fold(x, 0.4)
    assert unlimited.convert(x, 0.4).dtype == dtype
    np.testing.assert_array_equal(unlimited.convert(x, 0.4), folded)
    np.testing.assert_array_equal(unlimited.convert(x, 0.4, 7), unlimited.quantize(folded, 0.4, 7))


@pytest.mark.parametrize("scale", [1, 40], ids=["single folds", "several folds a sample"])
@pytest.mark.parametrize(("hysteresis", "transient"), [(0.3, 0), (0, 0.4), (0.1, 1), (0.5, 0.7)])
def test_hysteresis_and_transients_match_the_reference(scale, hysteresis, transient):
    x = scale * X[:3000]
    y = unlimited.convert(x, 1, hysteresis=hysteresis, transient=transient)
    np.testing.assert_allclose(y, reference(x, 1, hysteresis, transient), atol=1e-9)


def test_threshold_error_and_offset_stretch_and_move_the_range():
    y = unlimited.convert(X, 1, threshold_error=0.25, offset=-0.1)
    np.testing.assert_allclose(y, unlimited.fold(X, 1.25) - 0.1)


def test_the_quantizer_spans_the_true_range_and_saturates_on_noise():
    y = unlimited.convert(X, 1, bits=2, noise_rms=0.1, threshold_error=0.5, offset=0.5)
    assert np.unique(y).tolist() == [-0.625, 0.125, 0.875, 1.625]


def test_iq_mismatch_touches_only_q():
    y = unlimited.convert(IQ, 1, iq_gain=0.05, iq_phase=0.1)
    np.testing.assert_array_equal(y.real, unlimited.fold(IQ.real, 1))
    leaning = 7.3 * np.sin(0.031 * TIME + 0.1)
    np.testing.assert_allclose(y.imag, 1.05 * unlimited.fold(leaning, 1), atol=1e-9)


def test_noise_is_white_and_independent_on_each_rail():
    noise = unlimited.convert(IQ, 1, noise_rms=0.03) - unlimited.fold(IQ, 1)
    covariance = np.cov([noise.real[1:], noise.imag[1:], noise.real[:-1]])
    np.testing.assert_allclose(covariance / 0.03**2, np.eye(3), atol=0.04)


def test_jitter_moves_both_rails_to_the_same_instant():
    ratio = unlimited.convert(IQ, 100, jitter=0.1) / IQ
    assert np.std(np.angle(ratio) / 0.031) == pytest.approx(0.1, rel=0.03)
    assert np.std(np.abs(ratio)) < 0.05 * np.std(np.angle(ratio))


def test_the_seed_fixes_the_noise():
    first, again, other = (unlimited.convert(X, 1, noise_rms=0.1, seed=s) for s in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.std(first - other) > 0.1


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, -1.7e308])
def test_a_wild_sample_does_not_poison_the_model(bad):
    settings = {"hysteresis": 0.1, "transient": 0.3, "jitter": 0.01, "noise_rms": 0.01}
    x = X.copy()
    x[1000] = bad
    y, clean = unlimited.convert(x, 1, **settings), unlimited.convert(X, 1, **settings)
    np.testing.assert_array_equal(y[1020:], clean[1020:])
    assert np.isfinite(bad) or np.isnan(y[1000])


SETTINGS = [
    # name, a valid value, invalid ones
    ("bits", 4, [0, 25, 2.5]),
    ("noise_rms", 0.1, [-1, np.inf]),
    ("hysteresis", 0.2, [-0.1, 0.6]),
    ("transient", 0.5, [-0.1, 1.1]),
    ("threshold_error", -0.1, [0.6]),
    ("offset", 0.1, [np.inf]),
    ("iq_gain", 0.1, [-0.6]),
    ("iq_phase", 0.1, [0.6]),
    ("jitter", 0.1, [-0.1, 0.6]),
    ("seed", np.int64(9), [-1, 0.5, 2**64]),
    ("settling", 3, [-1, 101]),
    ("overshoot", 0.2, [-0.1, 1]),
    ("anti_alias", 0.45, [0.05, 20e3]),
    ("ac_coupling", 1e-3, [-1e-3, 10]),
    ("level_rms", 0.1, [-0.1, 0.6]),
    ("level_seed", 3, [-1, 0.5]),
    ("headroom", 0.5, [-0.1, np.inf]),
    ("slew_rate", 0.5, [-0.1, 1e-3, np.nan]),
]


@pytest.mark.parametrize(("name", "valid", "invalid"), SETTINGS, ids=[row[0] for row in SETTINGS])
def test_a_setter_takes_a_valid_value_and_refuses_others_by_name(name, valid, invalid):
    block = unlimited.converter_cc(1, noise_rms=0.01)
    setter = getattr(block, f"set_{name}")
    setter(valid)
    for value in [*invalid, np.nan]:
        with pytest.raises(ValueError, match=f"^{name} must be"):
            setter(value)
        with pytest.raises(ValueError, match=f"^{name} must be"):
            unlimited.convert(IQ, 1, **{name: value})
    assert getattr(block, name)() == valid
    x = IQ.astype(np.complex64)
    expected = unlimited.convert(x, 1, **{"noise_rms": 0.01, name: valid})
    delay = block.delay()
    np.testing.assert_array_equal(run(block, x).samples[delay:], expected[: len(x) - delay])


def test_iq_mismatch_needs_a_complex_signal():
    with pytest.raises(ValueError, match="iq_gain must be 0 for a real signal"):
        unlimited.converter_ff(1, iq_gain=0.1)


def test_a_record_has_one_dimension():
    with pytest.raises(ValueError, match="x must be one-dimensional"):
        unlimited.convert(np.zeros((2, 5)), 1)
