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


@pytest.mark.parametrize(
    ("program", "kind"), [("mine.py", ImportError), ("gr_unlimited", SystemExit)]
)
def test_a_numpy_2_ahead_of_the_systems_is_said_in_a_line(monkeypatch, program, kind):
    monkeypatch.setattr("numpy.__version__", "2.1.0")
    monkeypatch.setattr("sys.argv", [program])
    monkeypatch.setattr(_installation._native, "PYBIND11", (2, 12))
    _installation.check_numpy()
    monkeypatch.setattr(_installation._native, "PYBIND11", (2, 10))
    with pytest.raises(kind, match=r"NumPy 2.1.0 in .* pip uninstall numpy"):
        _installation.check_numpy()
