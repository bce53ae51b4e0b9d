# SPDX-License-Identifier: GPL-3.0-or-later
"""The package knows its blocks, and says when it hides another copy of itself."""

import sys

import pytest
from gnuradio import unlimited
from gnuradio.unlimited import _blocks, _installation


def test_every_block_is_public_and_no_other_name_is_invented():
    blocks = {name for name in vars(_blocks) if not name.startswith("_")}
    assert blocks <= {*unlimited.__all__} <= {*dir(unlimited)}
    assert all(getattr(unlimited, name) is getattr(_blocks, name) for name in blocks)
    assert not hasattr(unlimited, "unfolder_ss")


def test_a_copy_in_gnuradios_own_folder_says_that_it_hides_pips(tmp_path, monkeypatch):
    system, user = tmp_path / "system/gnuradio", tmp_path / "user/gnuradio"
    for package in (system / "gr", system / "unlimited", user / "unlimited"):
        package.mkdir(parents=True)
        (package / "__init__.py").touch()
    monkeypatch.setattr(_installation, "__file__", str(system / "unlimited/_installation.py"))
    monkeypatch.setattr(sys.modules["gnuradio"], "__path__", [str(system), str(user)])
    with pytest.warns(RuntimeWarning, match=f"hides the copy in {user}"):
        _installation.warn_of_hidden_copies("1.0")
