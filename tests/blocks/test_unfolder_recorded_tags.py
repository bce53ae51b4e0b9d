# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the tags that GNU Radio's own blocks give are gaps."""

import flowgraphs
import numpy as np
import pytest
from flowgraphs import Tag
from gnuradio import blocks, gr, unlimited
from gnuradio.filter import fir_filter_fff
from unfolding import stamp, statuses

RATE, LENGTH = 1e6, 20_000
TONE = unlimited.fold(10 * np.sin(2 * np.pi * np.arange(LENGTH) / 100), 1)


def gaps(*chain, rate=RATE):
    """Where an unfolder behind these blocks restarts."""
    block = unlimited.unfolder_ff(1, rate, rate / 16, 11)
    graph, inbox = gr.top_block(), blocks.message_debug()
    graph.connect(*chain, block, blocks.null_sink(4))
    graph.msg_connect(block, "status", inbox, "store")
    graph.run()
    return [s["offset"] for s in statuses(inbox) if s["reason"] in ("gap", "retune")]


@pytest.fixture
def replay(tmp_path):
    def through_a_file(tags, repeat=False, segment=3000):
        path, graph = str(tmp_path / "meta"), gr.top_block()
        writer = blocks.file_meta_sink(4, path, RATE, 1, blocks.GR_FILE_FLOAT, False, segment)
        graph.connect(flowgraphs.source(TONE, tags), writer)
        graph.run()
        writer.close()
        return blocks.file_meta_source(path, repeat)

    return through_a_file


def test_only_a_jump_in_recorded_time_is_a_gap(replay):
    tags = [stamp(0, 0.5), Tag(0, "rx_freq", 1e8), Tag(2000, "note", 1), Tag(9000, "note", 2)]
    assert gaps(replay([*tags, stamp(16_000, 0.6)])) == [16_000]


@pytest.mark.parametrize("places", [[4000], [4000, 11_500]], ids=str)
def test_a_recorded_gap_tag_counts_once(replay, places):
    tags = [*(Tag(k, "gap", True) for k in places), Tag(15_000, "note", 1)]
    assert gaps(replay(tags)) == places


@pytest.mark.slow
@pytest.mark.parametrize("segment", [3000, 10**6])
@pytest.mark.parametrize("tags", [[], [stamp(0, 0.5)], [Tag(7000, "note", 1)]], ids=str)
def test_a_repeat_is_a_gap(replay, tags, segment):
    source = replay(tags, True, segment)
    assert gaps(source, blocks.head(4, 50_000)) == [LENGTH, 2 * LENGTH]


def test_a_recorded_overflow_of_a_radio_with_no_clock_is_a_gap(replay):
    tuning = [("rx_freq", 1e8), ("rx_rate", RATE)]
    assert gaps(replay([Tag(k, *pair) for k in (0, 7700) for pair in tuning])) == [7700]


@pytest.mark.parametrize(("late", "found"), [(0, []), (40, [3001])])
def test_a_decimator_leaves_rx_rate_as_it_was(late, found):
    tags = [Tag(0, "rx_rate", RATE), *(stamp(k, 0.5 + k / RATE) for k in (0, 4001, 8002))]
    tags += [stamp(12_003, 0.5 + (12_003 + late) / RATE)]
    decimator = fir_filter_fff(4, [1])
    assert gaps(flowgraphs.source(TONE, tags), decimator, rate=RATE / 4) == found
