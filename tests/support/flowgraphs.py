# SPDX-License-Identifier: GPL-3.0-or-later
"""Run blocks over arrays in real flowgraphs."""

import time
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

CHUNKS = [1, 7, 4096]

_LETTERS = {"float32": "f", "complex64": "c", "int32": "i", "uint8": "b"}


class Tag(NamedTuple):
    """A stream tag in Python values. `value` may also be a PMT on the way in."""

    offset: int
    key: str
    value: object


class Stream(NamedTuple):
    """What one output port gave. Items of several values are rows of `samples`."""

    samples: np.ndarray
    tags: list[Tag]


def stream_tag(offset, key, value):
    tag = gr.tag_t()
    tag.offset, tag.key = offset, pmt.intern(key)
    tag.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return tag


def source(samples, tags=(), repeat=False):
    """A vector source. Doubles become singles; the rows of a 2-D array are its items."""
    samples = np.asarray(samples)
    if samples.dtype.kind in "fc":
        samples = samples.astype(np.complex64 if np.iscomplexobj(samples) else np.float32)
    make = getattr(blocks, f"vector_source_{_LETTERS[samples.dtype.name]}")
    width = samples.shape[1] if samples.ndim == 2 else 1
    return make(samples.ravel().tolist(), repeat, width, [stream_tag(*tag) for tag in tags])


class Sink:
    """A vector sink for one output port of a block."""

    def __init__(self, block, dtype, port=0):
        self.dtype = np.dtype(dtype)
        self.width = block.output_signature().sizeof_stream_item(port) // self.dtype.itemsize
        self.block = getattr(blocks, f"vector_sink_{_LETTERS[self.dtype.name]}")(self.width)

    def stream(self):
        samples = np.array(self.block.data(), self.dtype)
        tags = [Tag(t.offset, str(t.key), pmt.to_python(t.value)) for t in self.block.tags()]
        return Stream(
            samples if self.width == 1 else samples.reshape(-1, self.width),
            sorted(tags, key=lambda tag: tag[:2]),
        )


def run_ports(block, samples, dtypes, tags=(), chunk=None):
    """Run `block` over `samples`, at most `chunk` items a call. Return a Stream for each dtype."""
    graph = gr.top_block()
    graph.connect(source(samples, tags), block)
    sinks = [Sink(block, dtype, port) for port, dtype in enumerate(dtypes)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink.block)
    graph.run(chunk or 10_000_000)
    return [sink.stream() for sink in sinks]


def run(block, samples, tags=(), chunk=None, dtype=None):
    """`run_ports` for the first output alone, by default of the input's type."""
    dtype = dtype or (np.complex64 if np.iscomplexobj(samples) else np.float32)
    return run_ports(block, samples, [dtype], tags, chunk)[0]


def take(block, length, dtype, ports=1, chunk=None):
    """Return the first `length` samples of each of a source's first `ports` outputs."""
    graph = gr.top_block()
    sinks = [Sink(block, dtype, port) for port in range(ports)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), blocks.head(np.dtype(dtype).itemsize, length), sink.block)
    graph.run(chunk or 10_000_000)
    return [sink.stream().samples for sink in sinks]


def wait_until(condition, timeout=60):
    """Wait for a running flowgraph to make `condition()` true."""
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph did not get there in time"
        time.sleep(0.002)


def run_with_change(block, samples, change):
    """Repeat `samples` through `block`, and call `change()` while it runs. Return the output.

    At least one whole repeat passes before the change, and one after it.
    """
    dtype = np.complex64 if np.iscomplexobj(samples) else np.float32
    graph, sink = gr.top_block(), Sink(block, dtype)
    throttle = blocks.throttle(np.dtype(dtype).itemsize, 500e3)
    graph.connect(source(samples, repeat=True), throttle, block, sink.block)
    graph.start(256)
    try:
        wait_until(lambda: len(sink.block.data()) >= len(samples))
        change()
        enough = throttle.nitems_written(0) + 2 * len(samples)
        wait_until(lambda: sink.block.nitems_read(0) >= enough)
    finally:
        graph.stop()
        graph.wait()
    output = sink.stream().samples
    return output[: len(output) // len(samples) * len(samples)]
