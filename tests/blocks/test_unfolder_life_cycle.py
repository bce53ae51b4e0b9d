# SPDX-License-Identifier: GPL-3.0-or-later
"""The unfolder across lock(), unlock() and a second run."""

import flowgraphs
import numpy as np
import pytest
from flowgraphs import Tag, wait_until
from gnuradio import blocks, gr, unlimited
from live import Stepped
from unfolding import case, lock_mask, make_block, stamp, statuses

RATE, DELAY = 1e6, 1000


def radio_case(**options):
    x, y, settings = case(**options)
    return x, y, settings | {"samp_rate": RATE, "max_freq": RATE / 16}


class Live(Stepped):
    """Also keeps the unfolder's status messages."""

    def __init__(self, block):
        super().__init__(block)
        self.inbox = blocks.message_debug()
        self.graph.msg_connect(block, "status", self.inbox, "store")

    def losses(self):
        return [(s["offset"], s["reason"]) for s in statuses(self.inbox)[1:] if not s["lock"]]


def notes(stream):
    return [(tag.offset, tag.value) for tag in stream.tags if tag.key == "note"]


@pytest.mark.parametrize("late", [0, 1])
def test_a_bare_lock_is_one_gap_whatever_rx_time_says_next(late):
    x, y, settings = radio_case()
    with Live(make_block(y, **settings, delay=DELAY)) as live:
        live.play(y[:8000], [stamp(0, 0.5)])
        live.pause()
        after = live.play(y[8000:], [stamp(100, 0.5 + (8100 + late) / RATE)])
    assert live.losses() == [(DELAY, "gap")]
    assert after.tags[0] == Tag(0, "lock", True)
    np.testing.assert_allclose(after.samples[:DELAY], x[8000 - DELAY : 8000], atol=0.02)
    np.testing.assert_allclose(after.samples[-5000:], x[-5000 - DELAY : -DELAY], atol=0.02)


def test_tags_within_the_delay_outlast_one_lock_after_another():
    _, y, settings = radio_case()
    with Live(make_block(y, **settings, delay=DELAY)) as live:
        first = live.play(y[:4000], [Tag(k, "note", k) for k in [2999, 3000, 3999]])
        live.pause()
        second = live.play(y[4000:4500], [Tag(0, "note", 4000)])
        live.pause()
        third = live.play(y[4500:8000])
    assert notes(first) == [(3999, 2999)]
    assert notes(second) == [(0, 3000)]
    assert notes(third) == [(499, 3999), (500, 4000)]


def test_a_rewired_input_keeps_the_delay_and_starts_afresh():
    _, y, settings = radio_case()
    x, other, _ = radio_case(seed=1)
    tags = [stamp(0, 77), Tag(10, "note", 10), stamp(6000, 78)]
    with Live(make_block(y, **settings, delay=DELAY)) as live:
        live.play(y[:8000], [stamp(0, 0.5)])
        live.pause(rewire=True)
        after = live.play(other, tags)
    assert notes(after) == [(10 + DELAY, 10)]
    assert live.losses() == [(DELAY, "gap"), (6000 + DELAY, "gap")]
    locked = lock_mask(after.tags, len(x))[DELAY:]
    assert locked.mean() > 0.99
    np.testing.assert_allclose(after.samples[DELAY:][locked], x[:-DELAY][locked], atol=0.02)


class Stall(gr.sync_block):
    """A sink that takes nothing."""

    def __init__(self):
        super().__init__("stall", [np.float32], None)

    def work(self, *_):
        return 0


def test_samples_that_unlock_discards_are_a_gap():
    _, y, settings = radio_case()
    block, graph, inbox = make_block(y, **settings), gr.top_block(), blocks.message_debug()
    source, stall = flowgraphs.source(y, repeat=True), Stall()
    block.set_max_output_buffer(4096)
    graph.connect(source, block, stall)
    graph.msg_connect(block, "status", inbox, "store")
    graph.start()
    try:
        # The source has then given more than the block can pass on.
        wait_until(lambda: source.nitems_written(0) > 6000 and block.locked())
        graph.lock()
        graph.unlock()
        wait_until(lambda: any(s["reason"] == "gap" for s in statuses(inbox)) and block.locked())
    finally:
        graph.stop()
        graph.wait()
    assert [s["offset"] for s in statuses(inbox) if s["reason"] == "gap"] == [0]
    assert block.slips() == 0


def test_every_unlock_behind_a_throttle_is_a_gap():
    _, y, settings = radio_case()
    block, graph, inbox = make_block(y, **settings), gr.top_block(), blocks.message_debug()
    graph.connect(flowgraphs.source(y, repeat=True), blocks.throttle(4, RATE), block)
    graph.connect(block, blocks.null_sink(4))
    graph.msg_connect(block, "status", inbox, "store")

    def gaps():
        return sum(s["reason"] == "gap" for s in statuses(inbox))

    graph.start()
    try:
        for count in range(1, 6):
            wait_until(block.locked)
            graph.lock()
            graph.unlock()
            wait_until(lambda count=count: gaps() == count)
    finally:
        graph.stop()
        graph.wait()
    assert gaps() == 5


def test_a_folding_source_changed_during_a_lock_marks_the_jump():
    source = unlimited.folding_source_f("tone", RATE, 9876, 10, 1)
    graph, sink = gr.top_block(), flowgraphs.Sink(source, np.float32)
    graph.connect(source, blocks.throttle(4, RATE), sink.block)
    graph.start()
    try:
        wait_until(lambda: sink.block.nitems_read(0) > 1000)
        graph.lock()
        source.set_amplitude(8)
        sink.block.reset()
        graph.unlock()
        wait_until(lambda: len(sink.block.data()) > 1000)
    finally:
        graph.stop()
        graph.wait()
    assert [tag.key for tag in sink.stream().tags] == ["gap"]


@pytest.mark.parametrize("delay", [0, DELAY])
@pytest.mark.parametrize("change", [{}, {"max_amplitude": 50}])
def test_a_second_run_repeats_the_first(delay, change):
    x, _, settings = radio_case(start="rest", length=6000)
    # With this mean, only a start from rest gives the right constant.
    x += 6 * (1 - np.cos(np.pi * np.minimum(np.arange(len(x)) / 300, 1)))
    y = ((x + 1) % 2 - 1).astype(np.float32)
    y[3000] = np.nan
    block = make_block(y, **settings | {"max_amplitude": 25}, delay=delay)
    source = flowgraphs.source(y, [stamp(0, 0.5), Tag(5990, "note", 1)])
    graph, sink, runs = gr.top_block(), flowgraphs.Sink(block, np.float32), []
    graph.connect(source, block, sink.block)
    for _ in range(2):
        graph.run()
        runs.append(sink.stream())
        assert (block.repaired(), block.slips()) == (1, 0)
        block.configure(**change)
        source.rewind()
        sink.block.reset()
    first, second = runs
    assert second.tags[0] == Tag(0, "lock", False)
    assert notes(second) == notes(first)
    np.testing.assert_array_equal(second.samples[:delay], 0)
    np.testing.assert_allclose(second.samples[delay + 200 :], x[200 : len(x) - delay], atol=0.1)
    assert change or second.tags == first.tags


@pytest.mark.parametrize(("change", "gaps"), [({"amplitude": 8}, 1), ({"bits": 10}, 0)])
def test_a_folding_source_marks_where_its_signal_jumps(change, gaps):
    source = unlimited.folding_source_f("tone", RATE, 9876, 10, 1)
    graph, sink = gr.top_block(), flowgraphs.Sink(source, np.float32)
    truth = flowgraphs.Sink(source, np.float32, 1)
    graph.connect(source, blocks.throttle(4, RATE), sink.block)
    graph.connect((source, 1), truth.block)
    graph.start()
    try:
        wait_until(lambda: sink.block.nitems_read(0) > 1000)
        source.configure(**change)
        enough = source.nitems_written(0) + 20_000
        wait_until(lambda: sink.block.nitems_read(0) > enough)
    finally:
        graph.stop()
        graph.wait()
    tags, x = sink.stream().tags, truth.stream().samples
    assert [tag.key for tag in tags] == ["gap"] * gaps
    for at, _, _ in tags:
        assert (abs(x[at - 60 : at]).max(), abs(x[at:]).max()) == pytest.approx((10, 8), abs=0.01)
