# SPDX-License-Identifier: GPL-3.0-or-later
"""The converter block and the folding source with filters: delay, tags, changes and second runs."""

import numpy as np
import pytest
from flowgraphs import CHUNKS, Tag, run, take
from gnuradio import unlimited
from live import Stepped, run_twice

DELAY = 32
FILTERS = {"settling": 6, "overshoot": 0.2, "anti_alias": 0.45, "ac_coupling": 1e-3}
MODEL = FILTERS | {"bits": 14, "noise_rms": 0.01, "jitter": 0.02, "level_rms": 0.03, "seed": 3}
IQ = (7 * np.exp(0.031j * np.arange(3000))).astype(np.complex64)
X = IQ.real


@pytest.mark.parametrize("chunk", CHUNKS)
@pytest.mark.parametrize(
    ("make", "x"), [(unlimited.converter_ff, X), (unlimited.converter_cc, IQ)], ids=["ff", "cc"]
)
def test_the_block_is_the_array_function_with_samples_and_tags_delayed(make, x, chunk):
    block, x = make(1, **MODEL), x.copy()
    x[[10, 1000]] = np.nan
    output = run(block, x, [Tag(k, "note", k) for k in (0, 500, len(x) - DELAY - 1)], chunk)
    assert block.delay() == DELAY
    expected = np.r_[np.zeros(DELAY), unlimited.convert(x, 1, **MODEL)[:-DELAY]]
    np.testing.assert_array_equal(output.samples, expected)
    assert output.tags == [Tag(k + DELAY, "note", k) for k in (0, 500, len(x) - DELAY - 1)]


def test_tags_follow_the_delay_as_the_filters_go_on_and_off():
    block, ramp = unlimited.converter_ff(1e4), np.arange(600.0)
    with Stepped(block) as live:
        live.play(ramp[:200])
        block.set_anti_alias(0.4)
        filtered = live.play(ramp[200:400], [Tag(0, "note", 200), Tag(199, "note", 399)])
        block.set_anti_alias(0)
        direct = live.play(ramp[400:], [Tag(5, "note", 405)])
    np.testing.assert_allclose(filtered.samples[DELAY:], ramp[200 : 400 - DELAY], atol=1e-3)
    assert filtered.tags == [Tag(DELAY, "note", 200)]
    np.testing.assert_array_equal(direct.samples, ramp[400:])
    assert direct.tags == [Tag(0, "note", 399), Tag(5, "note", 405)]


@pytest.mark.parametrize(
    "change",
    [{"settling": 40}, {"anti_alias": 0.2}, {"threshold": 0.3}, {"level_rms": 0.1}],
    ids=str,
)
def test_after_a_change_the_block_is_the_new_converter(change):
    settings = {"threshold": 1, "settling": 3}
    block = unlimited.converter_ff(**settings)
    with Stepped(block) as live:
        live.play(X[:1000])
        block.configure(**change)
        after = live.play(X[1000:]).samples
    expected = unlimited.convert(X, **settings | change)[1000 - DELAY : -DELAY]
    np.testing.assert_allclose(after[150:], expected[150:], atol=1e-5)
    assert np.abs(after).max() < 3


@pytest.mark.parametrize("rewire", [False, True])
def test_samples_and_tags_within_the_delay_outlast_a_lock(rewire):
    with Stepped(unlimited.converter_ff(1, **MODEL)) as live:
        before = live.play(X[:1000], [Tag(999, "note", 999)])
        live.pause(rewire)
        after = live.play(X[1000:], [Tag(0, "note", 1000)])
    whole = run(unlimited.converter_ff(1, **MODEL), X).samples
    np.testing.assert_array_equal(np.r_[before.samples, after.samples], whole)
    assert after.tags == [Tag(DELAY - 1, "note", 999), Tag(DELAY, "note", 1000)]


@pytest.mark.parametrize("settings", [FILTERS, {"hysteresis": 0.4, "transient": 1}], ids=str)
def test_a_second_run_owes_nothing_to_the_first(settings):
    tags = [Tag(0, "note", 0), Tag(2950, "note", 1)]
    first, second = run_twice(unlimited.converter_ff(1, **settings), X[:2951], tags)
    np.testing.assert_array_equal(second.samples, first.samples)
    assert second.tags == first.tags


def test_a_second_run_has_new_noise():
    first, second = run_twice(unlimited.converter_ff(1, noise_rms=0.1), X)
    assert np.std(second.samples - first.samples) == pytest.approx(0.1 * np.sqrt(2), rel=0.1)


def source(dtype=np.float32, **settings):
    make = unlimited.folding_source_f if dtype == np.float32 else unlimited.folding_source_c
    return make("multitone", 1, 0.01, 7, 1, **{"seed": 3} | settings)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("chunk", CHUNKS)
@pytest.mark.parametrize("filters", [FILTERS, {"ac_coupling": 1e-3}], ids=["all", "AC coupling"])
def test_the_source_has_no_delay_and_its_truth_passes_the_same_filters(dtype, chunk, filters):
    model = {name: value for name, value in MODEL.items() if name not in FILTERS} | filters
    x = take(source(dtype), 1000 + DELAY, dtype, ports=2)[1]
    y, truth = take(source(dtype, **model), 1000, dtype, ports=2, chunk=chunk)
    np.testing.assert_array_equal(y, unlimited.convert(x, 1, **model)[:1000])
    np.testing.assert_array_equal(truth, unlimited.convert(x, 1e9, **filters)[:1000])
    np.testing.assert_array_equal(take(source(dtype, **model), 1000, dtype)[0], y)


def test_the_signal_keeps_its_time_as_the_filters_go_on_and_off():
    block = source()
    block.set_anti_alias(0.45)
    block.set_anti_alias(0)
    block.set_anti_alias(0.4)
    filtered, plain = (take(each, 1000, np.float32, ports=2)[1] for each in (block, source()))
    np.testing.assert_allclose(filtered, plain, atol=2e-3)
