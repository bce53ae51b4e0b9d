# SPDX-License-Identifier: GPL-3.0-or-later
"""Each method recovers what it should, on arrays and through the blocks."""

import numpy as np
import pytest
import records
from gnuradio import unlimited
from unfolding import case, run_aligned, wrong

METHODS = ["differences", "predict", "search"]
COLUMNS = [("differences", "blind"), ("predict", "blind"), ("predict", "rest"), ("search", "rest")]
RATES = {
    (10, 3): (12, 4.5, 4, 3),
    (10, 4): (7, 3.25, 3, 2.25),
    (10, 8): (4.5, 3.25, 1.75, 1.6),
    (100, 4): (14, 5, 4.5, 3.5),
    (100, 8): (7, 3.25, 2.5, 2.1),
    (1000, 8): (9, 3.5, 3.25, 2.75),
    (1000, 12): (7, 3.25, 2.5, 2.1),
}

pytestmark = pytest.mark.filterwarnings(
    "error:.*cannot be expected:gnuradio.unlimited.RecoveryWarning"
)


def reference_differences(y, order):
    """Algorithm 1 as the paper writes it, for a threshold of 1 and a record that spans J."""
    n = -np.round(np.diff(y, order) / 2)
    for _ in range(order - 1):
        n = np.cumsum(np.r_[0, n])
        n -= np.round(n.mean())
    return np.cumsum(np.r_[0, n])


def reference_prediction(y, oversampling, peak, bits, taps=24):
    """Decision feedback with the normal equations' predictor, from rest."""
    r = (peak / 4) ** 2 * np.sinc(np.arange(taps + 1) / oversampling)
    r[0] += 4.0**-bits / 3
    weights = np.linalg.solve(r[abs(np.subtract.outer(range(taps), range(taps)))], r[:0:-1])
    x = y.astype(float)
    for k in range(taps, len(x)):
        x[k] += 2 * np.round((weights @ x[k - taps : k] - x[k]) / 2)
    return np.round((x - y) / 2)


@pytest.mark.parametrize(("peak", "bits"), RATES)
@pytest.mark.parametrize("column", range(4))
@pytest.mark.parametrize("run", [unlimited.unfold, run_aligned])
def test_records_come_back_whole_at_the_documented_rates(run, column, peak, bits):
    method, start = COLUMNS[column]
    good = 0
    for seed in range(3):
        x, y, settings = case(
            RATES[peak, bits][column], peak, bits, seed=seed, method=method, start=start
        )
        result = run(y, **settings)
        assert wrong(result, x) == 0
        # A stream may step to a better constant, so its runs are judged one by one.
        good += (
            records.is_whole(result, x) if run is unlimited.unfold else result.locked.mean() > 0.999
        )
    assert good >= 2


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 8, 12])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize(("skip", "length"), [(0, 4096), (1, 1021), (3, 2503)])
def test_differences_match_the_plain_reference(order, dtype, skip, length):
    iq = dtype.startswith("c")
    _, y, settings = case(40, 10, 20, 4200, iq, method="differences", order=order)
    y = y.astype(dtype)[skip : skip + length]
    result = unlimited.unfold(y, **settings)
    assert result.locked.all()
    assert result.order == order
    for rail in [np.real, np.imag][: 1 + iq]:
        folds = rail(result.folds)
        np.testing.assert_array_equal(folds - folds[0], reference_differences(rail(y), order))


@pytest.mark.parametrize("order", [None, 5, 7, 16, 33, 64])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize(("skip", "length"), [(0, 6000), (1, 5003), (3, 5501)])
def test_prediction_matches_the_plain_reference(order, dtype, skip, length):
    iq = dtype.startswith("c")
    _, y, settings = case(5, 20, 8, 6000, iq, method="predict", order=order, start="rest")
    y = y.astype(dtype)[skip : skip + length]
    result = unlimited.unfold(y, **settings)
    assert result.locked.all()
    for rail in [np.real, np.imag][: 1 + iq]:
        np.testing.assert_array_equal(rail(result.folds), reference_prediction(rail(y), 5, 20, 8))


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_samples_are_the_input_plus_whole_folds(dtype):
    _, y, settings = case(iq=dtype.startswith("c"))
    y = y.astype(dtype)
    result = unlimited.unfold(y, **settings)
    assert result.samples.dtype == y.dtype
    np.testing.assert_array_equal(result.samples, (y + 2.0 * result.folds).astype(dtype))
    assert abs(result.samples.real.mean()) <= 1


@pytest.mark.parametrize("waveform", records.WAVEFORMS)
@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize(
    ("oversampling", "peak", "bits"),
    [(4, 10, 8), (5, 100, 8), (6, 10, 5), (8, 1000, 12), (50, 30, 6)],
)
def test_auto_unfolds_every_waveform(waveform, iq, oversampling, peak, bits):
    x, y, settings = case(oversampling, peak, bits, iq=iq, waveform=records.WAVEFORMS[waveform])
    assert records.is_whole(unlimited.unfold(y, **settings), x)


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("level", [0, 0.3, 487.3])
def test_silence_and_a_large_level_unfold(method, level):
    x, _, settings = case(10, 5, 8, method=method)
    for signal in (x + level, np.full(len(x), level, float)):
        y = records.modulo(signal, 8)
        assert records.is_whole(unlimited.unfold(y, **settings | {"max_amplitude": 500}), signal)


@pytest.mark.parametrize(("oversampling", "bits"), [(4, 8), (6, 4), (12, 3), (40, 4)])
@pytest.mark.parametrize(
    "vague", [{"bits": None}, {"max_amplitude": 100}, {"bits": None, "max_amplitude": 100}]
)
@pytest.mark.parametrize("start", ["blind", "rest"])
def test_vague_settings_still_work(oversampling, bits, vague, start):
    x, y, settings = case(oversampling, 10, bits, start=start)
    assert records.is_whole(unlimited.unfold(y, **settings | vague), x)


@pytest.mark.parametrize(
    ("band", "iq"),
    [((0.27, 0.32), False), ((0.36, 0.47), False), ((0.03, 0.23), True), ((-0.45, -0.28), True)],
)
@pytest.mark.parametrize("run", [unlimited.unfold, run_aligned])
def test_the_occupied_width_sets_the_rate(band, iq, run):
    x, y, settings = case(peak=50, bits=8, band=band, iq=iq)
    assert records.is_whole(run(y, **settings), x)


@pytest.mark.slow
def test_a_one_sided_band_needs_half_the_rate_of_its_rails():
    x, y, settings = case(peak=50, bits=8, band=(0.0, 0.45), iq=True, start="rest")
    assert records.is_whole(unlimited.unfold(y, **settings), x)
    with pytest.warns(unlimited.RecoveryWarning):
        rail = unlimited.unfold(y.real, **settings)
    assert not records.is_whole(rail, x.real)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("onset", [records.faded_in, lambda x: x])
def test_a_start_from_rest_knows_its_constant(method, onset):
    k = np.arange(8000)
    x = onset(9 * (1 - np.cos(2 * np.pi * k / 300)) + 3 * np.sin(2 * np.pi * k / 70))
    settings = records.settings((0, 0.02), 22, bits=8, method=method, start="rest")
    for run in (unlimited.unfold, run_aligned):
        result = run(records.modulo(x, 8).astype("f4"), **settings)
        assert result.locked.all()
        assert abs(result.samples - x).max() < 0.01


@pytest.mark.parametrize(
    ("oversampling", "bits", "expected"),
    [(60, 10, "differences"), (6, 6, "predict"), (3.3, 3, "search")],
)
def test_auto_takes_the_cheapest_safe_method(oversampling, bits, expected):
    _, y, settings = case(oversampling, 10, bits)
    assert unlimited.unfold(y, **settings).method == expected


def test_search_succeeds_without_slips_where_a_single_path_slips():
    x, y, settings = case(2.25, 10, 4, start="rest")
    searched = unlimited.unfold(y, **settings, method="search")
    assert records.is_whole(searched, x)
    assert searched.slips == 0
    with pytest.warns(unlimited.RecoveryWarning, match="method='auto'"):
        assert unlimited.unfold(y, **settings, method="predict").slips > 0


def test_overflowed_int16_comes_back_bit_for_bit():
    x = np.round(case(8, 40 * 2**15).truth).astype(np.int64)
    wrapped = x.astype(np.int16)
    for y in (wrapped, wrapped.astype(np.float32)):
        result = unlimited.unfold(y, 2**15, 16, 1, 40 * 2**15, bits=16)
        np.testing.assert_array_equal(result.samples, x)


def test_wrapped_phase_unwraps_beyond_numpy():
    phase = case(6, 60).truth
    wrapped = np.angle(np.exp(1j * phase))
    assert np.ptp(np.unwrap(wrapped) - phase) > np.pi
    np.testing.assert_allclose(
        unlimited.unfold(wrapped, np.pi, 12, 1, 60).samples, phase, atol=1e-9
    )


@pytest.mark.parametrize("length", [0, 1, 2, 13, 47, 67, 101])
@pytest.mark.parametrize("start", ["blind", "rest"])
def test_short_records_keep_their_length_and_are_never_wrong(length, start):
    x, y, settings = case(start=start)
    result = unlimited.unfold(y[:length], **settings)
    assert len(result.samples) == len(result.folds) == len(result.locked) == length
    assert wrong(result, x[:length]) == 0
