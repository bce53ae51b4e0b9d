# SPDX-License-Identifier: GPL-3.0-or-later
"""Each command runs in a folder of its own."""

import json

import pytest
from gnuradio.unlimited._cli import main, recovery


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["whole", "in chunks"])
def either_way(request, monkeypatch):
    if request.param == "in chunks":
        monkeypatch.setattr(recovery, "_WHOLE_BYTES", 0)
        monkeypatch.setattr(recovery, "_STREAM_BYTES", 0)


@pytest.fixture
def run(capfd):
    def run(words, status=0):
        """Return the JSON summary, if there is one, and standard error."""
        capfd.readouterr()
        assert main([*words.split(), "--json"]) == status
        out, err = capfd.readouterr()
        return json.loads(out or "null"), err

    return run
