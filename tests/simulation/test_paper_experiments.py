# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's three experiments come out as it reports, on fewer signals."""

import sys

import numpy as np
import paper
import pytest
from gnuradio import unlimited

LEVELS = np.random.default_rng(11).random((40, paper.PIECES))


def test_recovery_is_exact_where_unwrapping_fails():
    trials = paper.exact_recovery(LEVELS, np.linspace(0.01, 0.1, len(LEVELS)))
    assert paper.errors(trials, "recovered").max() < 1e-32
    assert paper.errors(trials, "unwrapped")[:20].min() > 1e-5


def test_higher_orders_reach_far_beyond_the_theorem_but_not_past_half_of_nyquist():
    successes = paper.success_map(LEVELS, np.array([0.05, 0.25, 0.5]))
    assert successes[:, 0].tolist() == [1] * 5
    assert successes[[0, 4], 1].tolist() == [0, 1]
    assert successes[:, 2].tolist() == [0] * 5


def test_three_bits_leave_only_the_quantization_error():
    trials = paper.three_bits(LEVELS)
    np.testing.assert_allclose(paper.errors(trials, "recovered"), 5.1e-3, rtol=0.2)
    assert paper.errors(trials, "conventional").min() > 0.3


def test_the_command_prints_the_figures_and_draws_the_plots(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["paper.py", "--signals=3", f"--plots={tmp_path}"])
    paper.main()
    assert "Exact of 3: differences 3" in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.parametrize("iq", [False, True])
def test_algorithm_1_is_exact_where_the_theorem_says(iq):
    x = 19 * np.exp(1j * (np.arange(2000) * np.pi / 18 + 1))
    x = x if iq else x.real
    order = unlimited.plan(1, 36, 1, 19).paper.order
    error = unlimited.algorithm_1(unlimited.fold(x, 1), 1, order, 19) - x
    assert abs(error[0]) > 1
    np.testing.assert_allclose(error, error[0], atol=1e-12)
    assert np.ptp(np.real(unlimited.algorithm_1(unlimited.fold(x, 1), 1, 1, 19) - x)) > 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0.0] * 50, 1, 2, 10), "y must have 61 samples"),
        (([0, np.nan], 1, 1, 1), "y must be finite"),
        (([0.0], 1, 0, 1), "order must"),
        (([0.0], -1, 1, 1), "threshold must"),
    ],
)
def test_algorithm_1_refuses_what_it_cannot_take(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        unlimited.algorithm_1(*arguments)
