# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings are refused by name, warned about, or planned."""

import dataclasses
import json
import sys
import threading
import tracemalloc

import numpy as np
import pytest
import slips
from gnuradio import unlimited
from unfolding import case

GOOD = {"threshold": 1, "samp_rate": 16, "max_freq": 1, "max_amplitude": 10}
INVALID = {
    "threshold": [0, -1, np.nan, np.inf, "one"],
    "samp_rate": [0, -16, np.nan, np.inf],
    "max_freq": [0, -1, 8.1, np.nan],
    "max_amplitude": [0, -1, np.nan, np.inf, 1e9],
    "bits": [0, 25, 2.5, -3, 1e12],
    "noise_rms": [-0.1, np.nan, np.inf],
    "method": ["fast", "", 3],
    "start": ["now", None],
    "order": [0, -1, 65, 1.5],
    "min_freq": [1, 2, -9, np.nan],
    "adapt": ["yes"],
}
CASES = [(name, value) for name, values in INVALID.items() for value in values]
ENTRIES = [
    unlimited.unfolder_ff,
    unlimited.unfolder_cc,
    unlimited.plan,
    lambda **settings: unlimited.unfold(np.zeros(8), **settings),
]


@pytest.mark.parametrize(("name", "value"), CASES)
@pytest.mark.parametrize("entry", ENTRIES)
def test_invalid_values_are_refused_by_name(entry, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        entry(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"delay": -1}, "delay"),
        ({"delay": 0.5}, "delay"),
        ({"min_freq": -1}, "min_freq"),
        ({"method": "differences", "order": 17}, "order"),
        ({"method": "differences", "adapt": True}, "method"),
    ],
)
def test_invalid_combinations_are_refused_by_name(options, name):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        unlimited.unfolder_ff(**GOOD | options)


@pytest.mark.parametrize("entry", ENTRIES[:3])
def test_only_a_record_can_do_without_a_threshold(entry):
    with pytest.raises(ValueError, match=r"^threshold must be"):
        entry(**GOOD | {"threshold": None})


def test_a_refused_change_leaves_the_block_as_it_was():
    block = unlimited.unfolder_ff(**GOOD)
    with pytest.raises(ValueError, match="max_freq"):
        block.configure(threshold=2, samp_rate=1)
    with pytest.raises(ValueError, match="delay"):
        block.configure(delay=5)
    with pytest.raises(TypeError, match="treshold"):
        block.configure(treshold=5)
    assert (block.threshold(), block.samp_rate(), block.delay()) == (1, 16, 0)


@pytest.mark.parametrize("y", [np.zeros((4, 4)), ["a"], 3.0])
def test_input_must_be_one_channel_of_numbers(y):
    with pytest.raises(ValueError, match=r"^y must"):
        unlimited.unfold(y, **GOOD)


@pytest.mark.parametrize("entry", [ENTRIES[0], ENTRIES[3]])
def test_a_hopeless_setting_warns_with_what_would_work(entry):
    hopeless = GOOD | {"samp_rate": 7, "max_amplitude": 1000, "bits": 3}
    rate = unlimited.plan(**hopeless).min_samp_rate
    with pytest.warns(unlimited.RecoveryWarning, match=f"samp_rate of {rate:g} or more") as caught:
        entry(**hopeless)
    assert caught[0].filename == __file__
    assert unlimited.plan(**hopeless | {"samp_rate": rate}).feasible


def test_suitable_input_is_not_copied():
    _, y, settings = case(length=1 << 20)
    tracemalloc.start()
    result = unlimited.unfold(y, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = sum(a.nbytes for a in (result.samples, result.folds, result.locked, result.repaired))
    assert peak - kept < y.nbytes / 2


def test_other_threads_run_while_a_record_unfolds():
    _, y, settings = case(3.3, 10, 3, length=1 << 19)
    results = []
    worker = threading.Thread(target=lambda: results.append(unlimited.unfold(y, **settings)))
    # With no forced switches, this thread goes on before the end only if the GIL is released.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        assert not results
    finally:
        sys.setswitchinterval(interval)
        worker.join()
    assert results


@pytest.mark.parametrize(
    ("peak", "bits", "oversampling"),
    [(10, 3, 273), (10, 4, 68), (10, 8, 17), (100, 4, 137), (100, 8, 34), (1000, 12, 34)],
)
def test_plan_gives_the_papers_rate(peak, bits, oversampling):
    paper = unlimited.plan(1, 16, 1, peak, bits).paper
    assert round(paper.noisy_samp_rate / 2) == oversampling
    assert paper.samp_rate == pytest.approx(4 * np.pi * np.e)
    assert paper.order is None


def test_plan_gives_the_papers_order_and_noise():
    paper = unlimited.plan(1, 8 * np.pi * np.e, 1, 31).paper
    assert (paper.order, paper.noisy_order) == (3, 3)
    assert paper.max_noise == pytest.approx(1 / 32)


def test_plan_takes_the_order_with_the_best_sharp_bound():
    plan = unlimited.plan(1, 16, 1, 10, 6, method="differences")
    bounds = {n: 10 * (2 * np.sin(np.pi / 16)) ** n + 2.0 ** (n - 6) for n in range(1, 17)}
    assert plan.order == min(bounds, key=bounds.get)
    assert plan.sharp_bound == pytest.approx(bounds[plan.order], rel=1e-4)


@pytest.mark.parametrize("method", ["differences", "predict", "search"])
def test_each_limit_is_where_the_margin_ends(method):
    setting = GOOD | {"bits": 5, "method": method, "start": "rest"}
    plan = unlimited.plan(**setting)
    for name, limit, beyond in [
        ("samp_rate", plan.min_samp_rate, plan.min_samp_rate * 0.9),
        ("bits", plan.min_bits, plan.min_bits - 1),
        ("max_amplitude", plan.largest_amplitude, plan.largest_amplitude * 1.3),
    ]:
        assert unlimited.plan(**setting | {name: limit}).margin >= -0.1
        outside = unlimited.plan(**setting | {name: beyond})
        assert outside.margin < 0 or not outside.feasible


@pytest.mark.parametrize(("method", "oversampling"), [("differences", 5.3), ("predict", 2.6)])
def test_the_expected_slips_match_simulation(method, oversampling):
    expected, measured = slips.compare(method, oversampling, 10, 4, records_count=60)
    assert expected / 4 < measured < expected * 4


def test_the_snr_gain_matches_simulation():
    x, y, settings = case(8, 40, 6)
    conventional = np.var(unlimited.quantize(x, 40, 6) - x)
    gain = 10 * np.log10(conventional / np.var(unlimited.unfold(y, **settings).samples - x))
    assert unlimited.plan(**settings).snr_gain == pytest.approx(gain, abs=0.2)


def test_a_plan_is_plain_data_with_a_report():
    plan = unlimited.plan(**GOOD | {"samp_rate": 5})
    assert json.loads(json.dumps(dataclasses.asdict(plan), allow_nan=False))["feasible"] is False
    assert "start='rest'" in str(plan)
