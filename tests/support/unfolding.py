# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals with known fold counts, and the unfolder block run over them."""

from typing import NamedTuple

import flowgraphs
import numpy as np
import pmt
import records
from gnuradio import blocks, gr, unlimited


class Case(NamedTuple):
    truth: np.ndarray
    folded: np.ndarray
    settings: dict


def case(oversampling=8, peak=10, bits=6, length=20_000, iq=False, seed=0, **options):
    """A waveform (noise by default) in the band, folded to single precision."""
    waveform = options.pop("waveform", records.noise)
    band = options.pop("band", None) or records.lowpass(oversampling, iq)
    x = waveform(np.random.default_rng(seed), band, length, iq)
    x = records.scaled(records.faded_in(x) if options.get("start") == "rest" else x, peak)
    y = records.modulo(x, bits).astype(np.complex64 if iq else np.float32)
    return Case(x, y, records.settings(band, peak, bits=bits, **options))


def make_block(y, **settings):
    return (unlimited.unfolder_cc if np.iscomplexobj(y) else unlimited.unfolder_ff)(**settings)


def lock_mask(tags, length):
    locked = np.zeros(length, bool)
    for tag in tags:
        if tag.key == "lock":
            locked[tag.offset :] = tag.value
    return locked


def stamp(offset, seconds):
    """An rx_time tag."""
    whole = pmt.from_uint64(1_700_000_000 + int(seconds))
    return flowgraphs.Tag(offset, "rx_time", pmt.make_tuple(whole, pmt.from_double(seconds % 1)))


def statuses(inbox):
    """The messages that a Message Debug block has stored."""
    return [pmt.to_python(inbox.get_message(i)) for i in range(inbox.num_messages())]


class Run(NamedTuple):
    samples: np.ndarray
    locked: np.ndarray
    tags: list
    status: list
    block: object


def run_block(y, tags=(), chunk=None, **settings):
    """Run the block and keep all that it puts out."""
    block = make_block(y, **settings)
    graph, sink, inbox = gr.top_block(), flowgraphs.Sink(block, y.dtype), blocks.message_debug()
    graph.connect(flowgraphs.source(y, tags), block, sink.block)
    graph.msg_connect(block, "status", inbox, "store")
    graph.run(chunk or 10_000_000)
    samples, tags = sink.stream()
    return Run(samples, lock_mask(tags, len(samples)), tags, statuses(inbox), block)


def run_aligned(y, **settings):
    """Run the block at its settling delay, flushed, and line its output up with `y`."""
    delay = make_block(y, **settings, delay="auto").delay()
    run = run_block(np.concatenate([y, np.full(delay, np.nan, y.dtype)]), **settings, delay=delay)
    return run._replace(samples=run.samples[delay:], locked=run.locked[delay:])


def wrong(result, truth):
    return records.locked_but_wrong(records.fold_errors(result.samples, truth), result.locked)
