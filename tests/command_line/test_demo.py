# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo reports what theory expects of it."""

import re

import numpy as np
import pytest
from gnuradio.unlimited import _demo


def test_every_sample_comes_back_within_half_a_level():
    streams = _demo.record()
    assert np.abs(streams["folded"]).max() < 1 < 9 < np.abs(streams["original"]).max()
    assert np.abs(streams["recovered"] - streams["original"]).max() < 2.0**-6 + 1e-5


def test_it_prints_the_gain_of_a_tenfold_finer_quantizer_and_draws(tmp_path, capsys):
    _demo.run(tmp_path / "demo.png")
    clipped, attenuated, modulo = map(float, re.findall(r"SNR +(\S+) dB", capsys.readouterr().out))
    assert clipped < 5
    assert modulo - attenuated == pytest.approx(20, abs=0.3)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
