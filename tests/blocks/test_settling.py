# SPDX-License-Identifier: GPL-3.0-or-later
"""When the block's constant is firm, and the gate that passes only what is vouched for."""

import numpy as np
import pytest
from flowgraphs import CHUNKS, Tag, run
from gnuradio import unlimited
from live import Stepped
from scipy import signal

BOUNDS = {"max_freq": 0.045, "max_amplitude": 21}


def mask(tags, key, length):
    state = np.zeros(length, bool)
    for tag in tags:
        if tag.key == key:
            state[tag.offset :] = tag.value
    return state


def test_nothing_settles_off_its_baseline():
    k = np.arange(200_000)
    x = 30 * np.cos(2 * np.pi * k / 4000) + 3 * np.sin(0.2 * k)
    block = unlimited.unfolder_ff(1, 1, 0.05, 40, 8)
    out = run(block, unlimited.convert(x, 1, 8))
    locked, settled = (mask(out.tags, key, len(x)) for key in ("lock", "settled"))
    wrong = np.abs(out.samples - x) > 1
    assert (locked & wrong).any()
    assert not (settled & wrong).any()
    assert settled[-1]
    assert block.settled()
    assert (block.samples(), block.unlocked()) == (len(x), np.sum(~locked))


def test_a_start_from_rest_is_settled_until_a_gap():
    x = 7 * (1 - np.cos(np.arange(6000) / 50))
    block = unlimited.unfolder_ff(1, 1, 0.02, 15, 8, start="rest", delay=500)
    out = run(block, unlimited.convert(x, 1, 8), [Tag(3000, "gap", True)])
    assert [tag for tag in out.tags if tag.key == "settled"] == [
        Tag(500, "settled", True),
        Tag(3500, "settled", False),
    ]
    assert (block.locked(), block.settled(), block.reason()) == (True, False, "locked")


@pytest.mark.parametrize("step_rms", [(0, 0.002), (0.002, 0)], ids=str)
def test_a_known_constant_outlasts_a_change_of_method(step_rms):
    k = np.arange(40_000)
    x = 3 * (1 + np.tanh(k / 500 - 6)) + 2 * np.sin(k / 40)
    y, delay = np.float32(unlimited.convert(x, 1, 10)), 2000
    block = unlimited.unfolder_ff(
        1, 1, 0.01, 9, 10, start="rest", delay=delay, step_rms=step_rms[0]
    )
    with Stepped(block) as live:
        live.play(y[:10_000])
        block.set_step_rms(step_rms[1])
        after = live.play(y[10_000:])
    np.testing.assert_allclose(after.samples[-20_000:], x[-20_000 - delay : -delay], atol=0.1)
    assert block.settled()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bounds", [{}, BOUNDS], ids=["found", "given"])
@pytest.mark.parametrize("keyed", [False, True], ids=["steady", "bursts"])
def test_qpsk_is_on_its_baseline_from_its_first_sample(keyed, bounds, seed):
    symbols = np.random.default_rng(seed).choice([-1.0, 1.0], (3000, 2)) @ [1, 1j]
    x = signal.resample_poly(symbols, 16, 1)[400:42_400]
    x *= 20 / np.abs(x.view(float)).max() * (np.arange(len(x)) // 7000 % 2 if keyed else 1)
    block = unlimited.unfolder_cc(1, 1, bits=8, delay="auto", **bounds)
    y = np.r_[unlimited.convert(x, 1, 8), np.full(block.delay(), np.nan)]
    assert np.mean(np.abs(run(block, y).samples[block.delay() :] - x) < 0.1) > 0.99


TAGS = [Tag(2, "lock", True), Tag(4, "settled", True), Tag(6, "lock", False), Tag(8, "lock", True)]
N = np.nan


@pytest.mark.parametrize("chunk", CHUNKS)
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0, 0, 3, 4, 5, 6, 0, 0, 9]),
        ({"fill": "hold"}, [0, 0, 3, 4, 5, 6, 6, 6, 9]),
        ({"fill": "nan"}, [N, N, 3, 4, 5, 6, N, N, 9]),
        ({"settled": True}, [0, 0, 0, 0, 5, 6, 0, 0, 9]),
    ],
    ids=str,
)
def test_the_gate_fills_what_is_not_vouched_for(options, expected, chunk):
    x = np.arange(1.0, 10)
    real = run(unlimited.lock_gate_ff(**options), x, TAGS, chunk)
    both = run(unlimited.lock_gate_cc(**options), x + 1j * x, TAGS, chunk).samples
    np.testing.assert_array_equal([real.samples, both.real, both.imag], [expected] * 3)
    assert real.tags == TAGS


def test_the_gate_stops_a_repaired_sample():
    x = 8 * np.sin(np.arange(4000) / 9)
    y = unlimited.convert(x, 1, 8)
    y[2000] = np.nan
    out = run(unlimited.unfolder_ff(1, 1, 0.03, 9, 8, delay=1000), y)
    passed = run(unlimited.lock_gate_ff("nan"), *out).samples[1000:]
    assert list(np.flatnonzero(np.isnan(passed))) == [2000]


def test_an_unknown_fill_is_refused():
    with pytest.raises(ValueError, match=r"fill must be .* not 'last'"):
        unlimited.lock_gate_ff("last")
