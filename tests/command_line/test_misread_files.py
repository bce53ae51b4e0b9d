# SPDX-License-Identifier: GPL-3.0-or-later
"""A raw file that is read in the wrong type or byte order is put down to its format."""

import json

import numpy as np
import pytest
import records
from commands import tones
from gnuradio.unlimited._cli import main


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stored", "fits"),
    [
        ("a.s16", lambda y: y.astype("f4"), "f32"),
        ("a.f32", lambda y: y, "f64"),
        ("a.s16", lambda y: (32767 * y).astype(">i2"), "s16be"),
        ("a.f32", lambda y: (32767 * (y + 1)).astype("u2"), "u16"),
    ],
)
def test_the_format_that_fits_is_named_and_works(tmp_path, capfd, name, stored, fits):
    x = tones(3000)
    stored(records.modulo(x, 8)).tofile(tmp_path / name)
    arguments = ["unfold", str(tmp_path / name), str(tmp_path / "out.npy"), "--json"]
    main(arguments)
    summary = json.loads(capfd.readouterr().out)
    assert summary["advice"].endswith(f"What works: --format {fits}.")
    assert summary["findings"][0]["settings"] == {"format": fits}
    assert main([*arguments, "--format", fits]) == 0
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), x, atol=0.01)
