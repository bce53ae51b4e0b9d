# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a real block a piece at a time, across lock() and unlock(), or twice."""

import threading

import numpy as np
from flowgraphs import Sink, Stream, source, stream_tag, wait_until
from gnuradio import gr


class Feed(gr.sync_block):
    """A source that gives only what it is handed, so that no sample waits in a buffer."""

    def __init__(self):
        super().__init__("feed", None, [np.float32])
        self.mutex, self.samples, self.tags = threading.Lock(), [], []

    def hand(self, samples, tags):
        with self.mutex:
            self.samples, self.tags = samples, list(tags)

    def work(self, _, outputs):
        with self.mutex:
            for offset, key, value in self.tags:
                at = self.nitems_written(0) + offset
                self.add_item_tag(0, stream_tag(at, key, value))
            count = min(len(self.samples), len(outputs[0]))
            outputs[0][:count] = self.samples[:count]
            self.samples, self.tags = self.samples[count:], []
        return count


class Stepped:
    """A running flowgraph. Each `play` returns what its samples let out, counted from 0."""

    def __init__(self, block):
        self.block, self.feed, self.graph = block, Feed(), gr.top_block()
        self.sink = Sink(block, np.float32)
        self.graph.connect(self.feed, block, self.sink.block)

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def play(self, samples, tags=(), outputs=None):
        """`outputs` is how many samples to wait for; by default as many as go in."""
        sink = self.sink.block
        first = len(sink.data())
        self.feed.hand(samples, tags)
        wait_until(lambda: len(sink.data()) >= first + (outputs or len(samples)))
        output, placed = self.sink.stream()
        placed = [tag._replace(offset=tag.offset - first) for tag in placed if tag.offset >= first]
        return Stream(output[first:], placed)

    def pause(self, rewire=False):
        self.graph.lock()
        self.sink.block.reset()
        if rewire:
            self.graph.disconnect(self.feed, self.block)
            self.old_feed, self.feed = self.feed, Feed()
            self.graph.connect(self.feed, self.block)
        self.graph.unlock()


def run_twice(block, samples, tags=()):
    """Run one flowgraph twice over the same samples, and return both outputs."""
    graph, feed, sink, runs = gr.top_block(), source(samples, tags), Sink(block, np.float32), []
    graph.connect(feed, block, sink.block)
    for _ in range(2):
        graph.run()
        runs.append(sink.stream())
        feed.rewind()
        sink.block.reset()
    return runs
