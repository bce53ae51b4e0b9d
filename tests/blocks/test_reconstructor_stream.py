# SPDX-License-Identifier: GPL-3.0-or-later
"""The reconstructor's tags, live changes, and life across lock() and a second run."""

import numpy as np
import pmt
import pytest
from flowgraphs import CHUNKS, Tag, run
from gnuradio import unlimited
from live import Stepped, run_twice

RATE, EDGE = 48_000, 4000


def tone(times):
    return np.sin(2 * np.pi * 700 * times)


def stamp(offset, seconds):
    whole, fraction = pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1)
    return Tag(offset, "rx_time", pmt.make_tuple(whole, fraction))


def output_count(length, out_rate=RATE):
    block = unlimited.reconstructor_ff(RATE, EDGE, out_rate)
    return len(run(block, np.zeros(length)).samples)


def values(stream, key):
    return [(tag.offset, tag.value) for tag in stream.tags if tag.key == key]


@pytest.mark.parametrize("out_rate", [RATE, 12_000, 44_100, 96_000])
@pytest.mark.parametrize("chunk", CHUNKS)
def test_every_tag_from_the_first_sample_on_goes_to_the_nearest_output(out_rate, chunk):
    block = unlimited.reconstructor_ff(RATE, EDGE, out_rate)
    output = run(block, np.zeros(1000), [Tag(k, "note", k) for k in range(500)], chunk)
    nearest = [((2 * k * out_rate + RATE) // (2 * RATE), k) for k in range(500)]
    assert values(output, "note") == nearest


def test_rx_rate_and_rx_time_describe_the_output():
    tags = [Tag(0, "rx_rate", RATE), stamp(0, 7.25), stamp(401, 9), stamp(803, 10 - 0.5 / RATE)]
    tags += [Tag(900, "rx_rate", "fast"), Tag(901, "rx_time", "noon")]
    output = run(unlimited.reconstructor_ff(RATE, EDGE, 12_000), np.zeros(2000), tags)
    assert values(output, "rx_rate") == [(0, 12_000), (225, "fast")]
    assert values(output, "rx_time") == [
        (0, (7, 0.25)),
        (100, (8, pytest.approx(1 - 1 / RATE, abs=1e-12))),
        (201, (10, pytest.approx(0.5 / RATE, abs=1e-12))),
        (225, "noon"),
    ]


def test_the_samples_do_not_depend_on_the_chunk_size():
    x = np.random.default_rng(1).standard_normal(80_000).view(complex)
    first, *others = (
        run(unlimited.reconstructor_cc(RATE, EDGE, 9000), x, chunk=chunk).samples
        for chunk in (7, 100, 4096)
    )
    np.testing.assert_array_equal(others, [first, first])


@pytest.mark.parametrize(
    "change",
    [{"max_freq": 1000}, {"max_freq": 9000}, {"out_rate": 16_000}, {"out_rate": 60_000}],
    ids=str,
)
def test_a_change_keeps_the_signal_and_its_tags_on_time(change):
    block, x = unlimited.reconstructor_ff(RATE, EDGE), tone(np.arange(9000) / RATE)
    done = output_count(4000)
    with Stepped(block) as live:
        live.play(x[:4000], [Tag(0, "rx_rate", RATE), Tag(3990, "note", 1)], done)
        block.configure(**change)
        after = live.play(x[4000:], outputs=4000 * block.out_rate() / RATE)
    start, rate = done / RATE, block.out_rate()
    expected = tone(start + np.arange(len(after.samples)) / rate)
    np.testing.assert_allclose(after.samples, expected, atol=1e-5)
    assert values(after, "note") == [(round((3990 / RATE - start) * rate), 1)]
    assert values(after, "rx_rate") == ([(0, rate)] if "out_rate" in change else [])


def test_a_refused_change_changes_nothing():
    block = unlimited.reconstructor_ff(1e6, 50e3)
    with pytest.raises(ValueError, match=r"^max_freq must be"):
        block.configure(samp_rate=RATE)
    with pytest.raises(TypeError, match="no setting named 'rate'"):
        block.configure(max_freq=1e3, rate=RATE)
    with pytest.raises(TypeError, match="samp_rate cannot be None"):
        block.configure(samp_rate=None)
    assert (block.samp_rate(), block.max_freq(), block.transition()) == (1e6, 50e3, 12.5e3)


@pytest.mark.parametrize("rewire", [False, True])
def test_samples_and_tags_in_the_filter_outlast_a_lock(rewire):
    x = tone(np.arange(6000) / RATE)
    whole = run(unlimited.reconstructor_ff(RATE, EDGE, 12_000), x).samples
    done = output_count(3001, 12_000)
    with Stepped(unlimited.reconstructor_ff(RATE, EDGE, 12_000)) as live:
        before = live.play(x[:3001], [Tag(3000, "note", 3000)], done)
        live.pause(rewire)
        after = live.play(x[3001:], [Tag(3, "note", 3004)], len(whole) - done)
    np.testing.assert_array_equal(np.r_[before.samples, after.samples], whole)
    assert values(after, "note") == [(750 - done, 3000), (751 - done, 3004)]


def test_a_second_run_repeats_the_first():
    block = unlimited.reconstructor_ff(RATE, EDGE, 44_100)
    tags = [Tag(0, "note", 0), Tag(2999, "note", 1)]
    first, second = run_twice(block, tone(np.arange(3000) / RATE), tags)
    np.testing.assert_array_equal(second.samples, first.samples)
    assert second.tags == first.tags == tags[:1]
