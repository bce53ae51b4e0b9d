# SPDX-License-Identifier: GPL-3.0-or-later
"""The folder, quantizer and converter keep the stream contract and match the array functions."""

import numpy as np
import pytest
from flowgraphs import CHUNKS, Tag, run, run_with_change
from gnuradio import unlimited


class Case:
    def __init__(self, name, function, **settings):
        self.name, self.function, self.settings = name, function, settings

    def block(self, threshold=0.7):
        return getattr(unlimited, self.name)(threshold, **self.settings)

    def expected(self, x, threshold=0.7):
        return self.function(x, threshold, **self.settings)

    def signal(self, length):
        x = np.random.default_rng(4).uniform(-3, 3, 2 * length).astype(np.float32)
        return x.view(np.complex64) if self.name.endswith("cc") else x[:length]


CASES = [
    Case("folder_ff", unlimited.fold),
    Case("folder_cc", unlimited.fold),
    Case("quantizer_ff", unlimited.quantize, bits=5),
    Case("quantizer_cc", unlimited.quantize, bits=5),
    Case("converter_ff", unlimited.convert, bits=9),
    Case("converter_cc", unlimited.convert, bits=9),
]
FLAWS = {"noise_rms": 0.01, "hysteresis": 0.1, "transient": 0.4, "jitter": 0.02, "seed": 5}
CASES_WITH_MEMORY = [
    Case("converter_ff", unlimited.convert, **FLAWS),
    Case("converter_cc", unlimited.convert, iq_gain=0.02, iq_phase=0.03, **FLAWS),
]
every_block = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


@pytest.mark.parametrize("case", CASES + CASES_WITH_MEMORY, ids=lambda case: case.name)
@pytest.mark.parametrize("chunk", CHUNKS)
def test_samples_and_tags_do_not_depend_on_the_chunk_size(case, chunk):
    x = case.signal(5003)
    x[[10, 11, 12, 4000]] = np.nan, np.inf, -np.inf, 1e30
    tags = [Tag(0, "first", 1), Tag(4097, "inner", "text"), Tag(5002, "last", 2.5)]
    output = run(case.block(), x, tags, chunk)
    np.testing.assert_array_equal(output.samples, case.expected(x))
    assert output.tags == tags


@every_block
@pytest.mark.parametrize("length", [0, 1, 13, 10_007])
def test_as_many_samples_leave_as_enter(case, length):
    assert len(run(case.block(), case.signal(length)).samples) == length


@every_block
def test_the_threshold_changes_while_running(case):
    block, x = case.block(), case.signal(101)
    output = run_with_change(block, x, lambda: block.set_threshold(0.3))
    assert block.threshold() == 0.3
    np.testing.assert_array_equal(output[:101], case.expected(x))
    assert not np.allclose(output[:101], output[-101:], atol=0.1)
    np.testing.assert_array_equal(output[-101:], case.expected(x, 0.3))


def test_bits_change_while_running():
    block = unlimited.quantizer_ff(1, 1)
    output = run_with_change(block, [0.9], lambda: block.set_bits(3.0))
    assert (output[0], output[-1], block.bits()) == (0.5, 0.875, 3)


@every_block
@pytest.mark.parametrize("threshold", [0, -1, np.nan, np.inf])
def test_an_invalid_threshold_is_refused_and_the_old_one_kept(case, threshold):
    with pytest.raises(ValueError, match="threshold must be"):
        case.block(threshold)
    block = case.block()
    with pytest.raises(ValueError, match="threshold must be"):
        block.set_threshold(threshold)
    assert block.threshold() == 0.7
