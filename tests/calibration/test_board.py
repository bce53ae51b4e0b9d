# SPDX-License-Identifier: GPL-3.0-or-later
"""The board's page works as written, from the netlist to a signal at the converter's noise."""

import re
import subprocess

import numpy as np
import pytest
from manual import ROOT

pytestmark = pytest.mark.slow

# 12 bits across 2.5 V, and 0.3 of a code of noise.
NOISE = 2.5 / 4096 * np.sqrt(1 / 12 + 0.3**2)


def test_the_commands_lead_from_the_netlist_to_the_signal(tmp_path):
    page = (ROOT / "docs/board.md").read_text()
    (commands,) = re.findall(r"^```sh\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    (tmp_path / "board").symlink_to(ROOT / "board")
    done = subprocess.run(
        ["bash", "-ec", commands], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "dB over a conventional converter" in done.stdout
    assert (tmp_path / "board.png").read_bytes().startswith(b"\x89PNG")
    _, folded, truth = np.loadtxt(tmp_path / "signal.txt", skiprows=1).T
    assert np.abs(folded).max() < 1 < 9 < np.abs(truth).max()
    # The board has an offset of its own, and the first sample is from before its clock starts.
    assert np.std((np.load(tmp_path / "signal.npy") - truth)[1:]) < 1.15 * NOISE
