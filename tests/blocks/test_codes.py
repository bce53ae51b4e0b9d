# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples cross a wire as few-bit codes, and tags stay on their samples."""

import numpy as np
import pytest
from flowgraphs import CHUNKS, Sink, Tag, run, source, wait_until
from gnuradio import gr, unlimited, zeromq

REAL = np.random.default_rng(5).uniform(-0.5, 0.5, 2006).astype(np.float32)
TAGS = [Tag(0, "first", 1), Tag(501, "rx_freq", 433.92e6), Tag(1002, "last", "text")]
both_types = pytest.mark.parametrize(
    ("encoder", "decoder", "y"),
    [
        (unlimited.encoder_fb, unlimited.decoder_bf, REAL[:1003]),
        (unlimited.encoder_cb, unlimited.decoder_bc, REAL.view(np.complex64)),
    ],
    ids=["real", "complex"],
)


def encode(block, y, tags=(), chunk=None):
    return run(block, y, tags, chunk, np.uint8)


@both_types
def test_the_round_trip_is_the_quantizer_in_the_fewest_bytes(encoder, decoder, y):
    for bits in range(1, 25):
        codes = encode(encoder(0.4, bits), y).samples
        assert codes.size == len(y) * np.ceil(bits * y.itemsize / 4 / 8)
        back = run(decoder(0.4, bits), codes, dtype=y.dtype).samples
        np.testing.assert_array_equal(back, unlimited.quantize(y, 0.4, bits))
        np.testing.assert_array_equal(encode(encoder(0.4, bits), back).samples, codes)


def test_the_format_is_offset_binary_with_i_in_the_low_bits():
    real = encode(unlimited.encoder_fb(4, 3), [-np.inf, -3.5, -0.5, 0.5, 3.5, np.inf, np.nan])
    assert real.samples.tolist() == [0, 0, 3, 4, 7, 7, 4]
    iq = complex(0x123 - 2047.5, 0xABC - 2047.5)
    assert encode(unlimited.encoder_cb(2048, 12), [iq]).samples.tolist() == [[0x23, 0xC1, 0xAB]]


def test_spare_bits_are_ignored():
    codes = np.array([0x02, 0xFA], np.uint8)
    assert run(unlimited.decoder_bf(4, 3), codes).samples.tolist() == [-1.5, -1.5]


@both_types
@pytest.mark.parametrize("chunk", CHUNKS)
def test_samples_and_tags_do_not_depend_on_the_chunk_size(encoder, decoder, y, chunk):
    codes = encode(encoder(0.4, 11), y, TAGS, chunk)
    back = run(decoder(0.4, 11), *codes, chunk, y.dtype)
    np.testing.assert_array_equal(back.samples, unlimited.quantize(y, 0.4, 11))
    assert back.tags == TAGS


@both_types
def test_tags_cross_zeromq_on_their_samples(encoder, decoder, y):
    encoding, decoding = encoder(0.4, 11), decoder(0.4, 11)
    size = encoding.output_signature().sizeof_stream_item(0)
    push = zeromq.push_sink(1, size, "tcp://127.0.0.1:*", 100, True)
    pull = zeromq.pull_source(1, size, push.last_endpoint(), 100, True)
    graph, sink = gr.top_block(), Sink(decoding, y.dtype)
    graph.connect(source(y, TAGS), encoding, push)
    graph.connect(pull, decoding, sink.block)
    graph.start(97)
    try:
        wait_until(lambda: len(sink.block.data()) >= len(y))
    finally:
        graph.stop()
        graph.wait()
    np.testing.assert_array_equal(sink.stream().samples, unlimited.quantize(y, 0.4, 11))
    assert sink.stream().tags == TAGS


@both_types
def test_the_threshold_can_change_and_invalid_values_are_refused(encoder, decoder, y):
    pair = encoder(9, 5), decoder(9, 5)
    for block in pair:
        block.set_threshold(0.4)
        with pytest.raises(ValueError, match="threshold must be"):
            block.set_threshold(0)
        with pytest.raises(ValueError, match="bits must be"):
            type(block)(1, 25)
        assert (block.threshold(), block.bits()) == (0.4, 5)
    back = run(pair[1], encode(pair[0], y).samples, dtype=y.dtype).samples
    np.testing.assert_array_equal(back, unlimited.quantize(y, 0.4, 5))
