# SPDX-License-Identifier: GPL-3.0-or-later
"""The block says why it does not lock, in its log and in advice()."""

import ast
import re
import subprocess
import sys

import flowgraphs
import numpy as np
import pytest
from gnuradio import blocks, gr
from unfolding import case, lock_mask, make_block, run_block


def remedy(advice):
    """The settings that the advice names."""
    named = re.findall(r"(\w+)=([-+.e\d]*\d|None|True)", advice.partition("What works:")[2])
    return {name: ast.literal_eval(value) for name, value in named}


def clipped(x):
    return np.clip(x, -1, 1).astype(np.float32)


@pytest.mark.parametrize("delay", [0, "auto", 9000])
@pytest.mark.parametrize("length", [3000, 30_000])
def test_a_block_that_locks_has_no_advice(delay, length):
    _, y, settings = case(length=length)
    assert run_block(y, **settings, delay=delay).block.advice() == ""


@pytest.mark.parametrize(("length", "delay"), [(3000, 0), (30_000, 0), (30_000, 9000)])
def test_clipping_is_named(length, delay):
    x, _, settings = case(length=length)
    assert "clipped" in run_block(clipped(x), **settings, delay=delay).block.advice()


@pytest.mark.parametrize("delay", [0, 9000])
def test_a_stream_that_locks_in_part_gets_advice_on_the_rest(delay):
    x, y, settings = case(length=50_000)
    y[18_000:22_000] = clipped(x[18_000:22_000])
    run = run_block(y, **settings, delay=delay)
    assert run.locked[-10_000:].all()
    assert "clipped" in run.block.advice()


def test_hard_clipping_that_breaks_lock_often_but_briefly_is_named():
    y = clipped(9 * np.sin(0.3 * np.arange(20_000)))
    run = run_block(y, threshold=1, samp_rate=48e3, max_freq=3e3, max_amplitude=10)
    assert "clipped" in run.block.advice()


def test_advice_is_withdrawn_once_lock_has_held():
    x, y, settings = case(length=8192)
    block, graph = make_block(y, **settings), gr.top_block()
    source = flowgraphs.source(clipped(x), repeat=True)
    graph.connect(source, blocks.throttle(4, 1e6), block, blocks.null_sink(4))
    graph.start()
    try:
        flowgraphs.wait_until(lambda: "clipped" in block.advice())
        source.set_data(y.tolist())
        flowgraphs.wait_until(lambda: block.advice() == "")
        assert block.locked()
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(
    ("name", "factor", "iq"),
    [("max_freq", 0.25, False), ("max_freq", 0.25, True), ("threshold", 1.3, False)],
)
def test_following_the_advice_works(name, factor, iq):
    x, y, settings = case(bits=8, iq=iq)
    block = make_block(y, **settings | {name: factor * settings[name]}, delay=2000)
    assert lock_mask(flowgraphs.run(block, y).tags, len(y)).mean() < 0.9
    changes = remedy(block.advice())
    assert name in changes

    block.configure(**changes)
    assert block.advice() == ""
    after = flowgraphs.run(block, y)
    assert block.locked()
    np.testing.assert_allclose(after.samples[-10_000:], x[-12_000:-2000], atol=0.05)


def test_the_log_gives_the_advice_once():
    program = """
import numpy as np
from gnuradio import blocks, gr, unlimited
y = np.clip(9 * np.sin(0.1123 * np.arange(100_000)), -1, 1)
graph, block = gr.top_block(), unlimited.unfolder_ff(1, 48e3, 1e3, 10)
graph.connect(blocks.vector_source_f(y), block, blocks.null_sink(4))
graph.run()
print("ended:", block.advice())
"""
    output = subprocess.check_output(
        [sys.executable, "-c", program], stderr=subprocess.STDOUT, text=True
    )
    log, _, advice = output.partition("ended: ")
    assert "clipped" in advice
    assert log.count(advice.strip()) == 1
