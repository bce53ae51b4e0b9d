# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's three experiments come out as it reports, on fewer signals."""

import sys

import numpy as np
import paper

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
