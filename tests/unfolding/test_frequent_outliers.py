# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream in which corrupt samples are the rule keeps its lock and lies on the signal."""

import numpy as np
import pytest
import records
import thresholds
from gnuradio import unlimited
from gnuradio.unlimited import _native
from gnuradio.unlimited._unfold.design import design_for, resolved
from gnuradio.unlimited._unfold.result import Buffers
from unfolding import case

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.unlimited.RecoveryWarning")

STEP = 2 / 2**8


def dirty(seed, iq=False, **options):
    """One sample in a hundred is replaced by a value anywhere in the range."""
    x, y, settings = case(bits=8, length=50_000, iq=iq, seed=seed, **options)
    rng = np.random.default_rng(seed)
    hit = rng.random(len(y)) < 0.01
    values = rng.uniform(-1, 1, (hit.sum(), 2)) @ [1, 1j]
    y[hit] = values if iq else values.real
    return x, y, hit, settings


@pytest.mark.parametrize("method", ["differences", "predict", "search"])
@pytest.mark.parametrize("iq", [False, True])
def test_outliers_are_replaced_and_the_rest_stays_locked(method, iq):
    x, y, hit, settings = dirty(1, iq, method=method)
    result = unlimited.unfold(y, **settings)
    kept = result.locked | result.repaired
    assert kept.mean() > 0.99
    assert not records.fold_errors(result.samples, x)[kept].any()
    assert result.repaired[hit].mean() > 0.9
    assert result.repaired[~hit].sum() <= 2
    assert np.std((result.samples - x)[result.repaired]) < STEP


@pytest.mark.parametrize("seed", range(20))
def test_an_outlier_near_the_start_does_not_let_later_ones_in(seed):
    x, y, _, settings = dirty(seed)
    y[40 + seed] = records.modulo(y[40 + seed] + 0.15)
    result = unlimited.unfold(y, **settings)
    errors = abs(result.samples - x)[3000:][result.locked[3000:]]
    assert len(errors) > 45_000
    assert np.sum(errors > 8 * STEP) <= 1


@pytest.mark.parametrize("before_end", [2, 10, 20])
def test_a_small_outlier_after_another_is_found_at_the_end_of_a_record(before_end):
    x, y, settings = case(bits=8)
    y[-25] = records.modulo(y[-25] + 0.9)
    y[-before_end] = records.modulo(y[-before_end] + 8 * STEP)
    result = unlimited.unfold(y, **settings)
    assert not result.locked[[-25, -before_end]].any()
    assert abs(result.samples - x).max() < 4 * STEP


def test_the_advice_for_a_rare_loss_names_the_corrupt_samples():
    _, y, _, settings = dirty(3)
    y = np.tile(y, 4)
    y[70_000:70_010] = np.linspace(-1, 1, 10)
    result = unlimited.unfold(y, **settings)
    assert f"{result.repaired.sum()} samples were taken for corrupt" in result.advice


@pytest.mark.parametrize("delay", [0, 8, "auto"])
@pytest.mark.parametrize("iq", [False, True])
def test_chunks_do_not_matter(delay, iq):
    _, y, _, settings = dirty(2, iq)
    y[5000::777] = np.nan

    def in_chunks(count):
        stream = unlimited.ChunkedUnfolder(y.dtype, **settings, delay=delay)
        parts = [*map(stream.process, np.array_split(y, count)), stream.finish()]
        return [np.hstack([getattr(p, name) for p in parts]) for name in ("samples", "locked")]

    np.testing.assert_array_equal(in_chunks(1), in_chunks(3001))


def test_what_the_result_arrays_held_before_does_not_matter():
    _, y, _, settings = dirty(5)
    design = design_for(resolved(settings, False), False)

    def over(byte):
        buffers = Buffers.empty((1, len(y)), y.dtype)
        for array in buffers:
            array.view(np.uint8)[:] = byte
        outcome = _native.unfold_rows(design.prepared, y[None], *buffers)
        return outcome, [array.tobytes() for array in buffers]

    assert over(0) == over(0x40) == over(0xFF)


def test_outliers_are_repaired_under_a_learned_spectrum_with_the_bits_declared():
    rng = np.random.default_rng(0)
    for _ in range(5):
        record = thresholds.corrupt_values(rng)
        assert thresholds.on_the_signal(unlimited.unfold(record.folded, 1, bits=10), record)
