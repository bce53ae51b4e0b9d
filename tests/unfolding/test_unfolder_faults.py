# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults cost lock or get bridged, and are never passed off as right."""

import logged_sine
import numpy as np
import pytest
import records
import trust
from gnuradio import unlimited
from hypothesis import given
from hypothesis import settings as budget
from hypothesis import strategies as st
from unfolding import case, run_aligned, run_block, wrong

METHODS = ["differences", "predict", "search"]
every_method = pytest.mark.parametrize("method", METHODS)
arrays_and_blocks = pytest.mark.parametrize("run", [unlimited.unfold, run_aligned])

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")


@every_method
@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e30, None])
def test_lone_corrupt_samples_are_bridged_marked_and_counted(method, iq, value):
    x, y, settings = case(iq=iq, method=method)
    hits = np.arange(1000, 20_000, 997)
    y[hits] = records.modulo(y[hits] + 0.9) if value is None else value
    result = unlimited.unfold(y, **settings)
    np.testing.assert_array_equal(np.flatnonzero(result.repaired), hits)
    np.testing.assert_array_equal(result.locked, ~result.repaired)
    assert abs(result.samples - x).max() < 0.1
    assert result.slips == 0

    run = run_block(y, **settings)
    assert [tag.offset for tag in run.tags if tag.key == "repaired"] == list(hits)
    assert len(np.unique(records.fold_errors(run.samples, x)[500:])) == 1
    assert (run.block.repaired(), run.block.slips()) == (len(hits), 0)


@every_method
def test_outliers_close_together_keep_the_constant(method):
    x, y, settings = case(method=method)
    for at, apart in zip(range(2000, 20_000, 3000), range(1, 7), strict=True):
        y[[at, at + apart]] = records.modulo(y[[at, at + apart]] + 0.9)
    run = run_block(y, **settings)
    assert run.locked.mean() > 0.95
    assert len(np.unique(records.fold_errors(run.samples, x)[2500::3000])) == 1


@every_method
@arrays_and_blocks
@pytest.mark.parametrize("iq", [False, True])
def test_unannounced_gaps_are_noticed(method, run, iq):
    x, y, settings = case(length=60_000, iq=iq, method=method)
    lost = (np.arange(3000, 58_000, 3000)[:, None] + np.arange(137)).ravel()
    x, y = np.delete(x, lost), np.delete(y, lost)
    result = run(y, **settings)
    assert wrong(result, x) == 0
    assert result.locked.mean() > 0.96


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("junk", [np.nan, np.inf, 1e30, None])
def test_a_stretch_of_junk_costs_lock_only_while_it_lasts(method, junk):
    x, y, settings = case(method=method)
    y[8000:12_000] = np.random.default_rng(0).uniform(-1, 1, 4000) if junk is None else junk
    run = run_block(y, **settings)
    assert not run.locked[8030:12_000].any()
    assert run.locked[16_000:].all()
    assert abs(run.samples).max() <= 2 * settings["max_amplitude"] + 2
    expected = "prediction_error" if junk is None else "invalid_input"
    assert expected in [status["reason"] for status in run.status]
    assert run.block.slips() == 1
    result = unlimited.unfold(y, **settings)
    assert wrong(result, x) == 0
    assert result.locked.mean() > 0.78


@pytest.mark.slow
@every_method
@arrays_and_blocks
@pytest.mark.parametrize(
    "lie",
    [{"max_freq": 1 / 80}, {"max_amplitude": 3}, *({"threshold": t} for t in (0.7, 0.9, 1.1, 1.5))],
)
@pytest.mark.parametrize("oversampling", [8, 30])
def test_settings_that_are_not_true_lock_nothing_wrong(method, run, lie, oversampling):
    x, y, settings = case(oversampling, 20, 8, method=method)
    result = run(y, **settings | lie)
    assert wrong(result, x) == 0
    assert np.isfinite(result.samples).all()


@pytest.mark.parametrize(
    ("threshold", "gain", "reason"), [(1, 4, "amplitude"), (1.06, 1, "threshold")]
)
def test_the_status_names_the_cause(threshold, gain, reason):
    x, _, settings = case(40, 30, 8, start="rest")
    run = run_block(records.modulo(gain * x, 8, threshold).astype("f4"), **settings)
    assert reason in [status["reason"] for status in run.status]


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("period", "oversampling"), [([2, 1, -1, -2, -1, 1], 2.5), ([1, 0, -1, 0], 1.9)]
)
def test_a_tone_that_folding_erases_prevents_a_blind_lock(adapt, period, oversampling):
    x = case().truth
    hidden = x + 2 * np.resize(period, len(x))
    y = records.modulo(hidden, 12)
    settings = records.settings(records.lowpass(oversampling), 1000, bits=12, adapt=adapt)
    assert not unlimited.unfold(y, **settings).locked.any()


def test_a_long_look_at_a_signal_that_fills_its_bound_settles_the_ambiguity():
    x, y, settings = case(2.6, 4, 8, waveform=records.chirp)
    assert records.is_whole(unlimited.unfold(y, **settings), x)
    assert not unlimited.unfold(y, **settings | {"max_amplitude": 40}).locked.any()


def test_one_bit_never_locks():
    _, y, settings = case(200, 3, 1)
    with pytest.warns(unlimited.RecoveryWarning, match="bits of 2"):
        assert not unlimited.unfold(y, **settings).locked.any()


@pytest.mark.parametrize(
    ("oversampling", "peak", "noise_rms"), [(1.1, 4, 0.005), (1.5, 10, 0.03), (1.25, 4, 0.15)]
)
def test_pulses_from_rest_at_too_low_a_rate_lock_nothing_wrong(oversampling, peak, noise_rms):
    rng, band = np.random.default_rng(0), records.lowpass(oversampling)
    settings = records.settings(band, peak, noise_rms=noise_rms, start="rest")
    for _ in range(20):
        x = records.scaled(records.pulse(rng, band, 1024), peak) + rng.normal(0, noise_rms, 1024)
        trial = trust.Trial("pulse", settings, records.modulo(x), x)
        assert trust.wrong(trial, *trust.as_record(trial)) == 0


@pytest.mark.parametrize(("length", "least"), [(32, 15), (48, 19)])
def test_a_record_too_short_to_lock_is_still_unfolded(length, least):
    rng, band, right = np.random.default_rng(0), (0, 0.1), 0
    settings = records.settings(band, 5, noise_rms=0.06)
    for _ in range(20):
        x = records.scaled(sum(records.tones(rng, band, length, iq=True) for _ in range(2)), 4)
        x += rng.normal(0, 0.06, 2 * length).view(complex)
        samples, _ = trust.as_record(trust.Trial("short", settings, records.modulo(x), x))
        right += len(np.unique(records.fold_errors(samples, x))) == 1
    assert right >= least


@pytest.mark.parametrize(
    ("peak", "oversampling", "promised"),
    [(100, 2.5, False), (100, 3.5, True), (10, 2, False), (10, 2.1, True)],
)
def test_plan_promises_a_rate_only_if_full_scale_tones_unfold(peak, oversampling, promised):
    rng, band = np.random.default_rng(0), records.lowpass(oversampling)
    settings = records.settings(band, peak, bits=8, start="rest")
    assert (unlimited.plan(**settings).margin >= 0) == promised
    for top in np.linspace(0.8, 0.998, 10 * promised) * band[1]:
        x = peak * records.faded_in(records.edge_tone(rng, (0, top), 8000))
        assert records.is_whole(unlimited.unfold(records.modulo(x, 8), **settings), x)


def test_logging_is_rate_limited(capfd):
    _, y, settings = case(length=100_000)
    run = run_block(y[np.arange(len(y)) % 1000 > 50], **settings)
    assert run.block.slips() > 50
    assert 1 <= "".join(capfd.readouterr()).count("lost lock") <= 10


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 22))
def test_a_gap_that_passes_for_a_string_of_outliers_locks_nothing_wrong(seed):
    x, y, settings = case(2, 45, 9, 8000, iq=True, seed=seed, method="search", start="rest")
    x, y = (np.delete(values, np.s_[6000:6137]) for values in (x, y))
    assert wrong(unlimited.unfold(y, **settings), x) == 0


@pytest.mark.parametrize("number", [n for n in range(54) if trust.kind_of(n) != "clipped"])
def test_random_settings_lock_nothing_wrong(number):
    """Clipping is left out: with few bits or no sample between the ends it can pass for folds."""
    trial = trust.trial_number(100, number)
    assert trust.wrong(trial, *trust.as_record(trial)) == 0
    assert trust.wrong(trial, *trust.as_stream(trial)) == 0


@pytest.mark.slow
@budget(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    junk=st.lists(
        st.tuples(st.integers(0, 2999), st.integers(1, 200), st.floats(width=32)), max_size=8
    ),
    method=st.sampled_from(["auto", *METHODS]),
    start=st.sampled_from(["blind", "rest"]),
    oversampling=st.sampled_from([1.2, 4, 8, 60]),
    delay=st.sampled_from([0, 3, 500]),
    iq=st.booleans(),
)
def test_any_input_gives_finite_bounded_output(junk, method, start, oversampling, delay, iq):
    _, y, settings = case(oversampling, length=3000, iq=iq, method=method, start=start)
    for at, length, value in junk:
        y[at : at + length] = value
    for result in (unlimited.unfold(y, **settings), run_block(y, **settings, delay=delay)):
        assert len(result.samples) == len(y)
        # An input within 256 thresholds of the bound counts as off centre, and passes through.
        assert abs(result.samples).max() < 600
        np.testing.assert_allclose(
            np.sin(np.pi * (result.samples[result.locked].real)),
            np.sin(np.pi * np.roll(y, delay * hasattr(result, "tags"))[result.locked].real),
            atol=1e-3,
        )


@pytest.mark.slow
def test_a_real_capture_full_of_faults_beats_unwrapping(shared_data):
    codes = np.loadtxt(shared_data / "hardware/logged_sine.txt")
    unwrapped = logged_sine.share_of_sines(np.unwrap(codes, period=2 * logged_sine.THRESHOLD))
    assert logged_sine.share_of_sines(logged_sine.unfold(codes).samples) > unwrapped + 0.05
