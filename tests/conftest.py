# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures for the whole suite."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party captures, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party captures in ../shared/data are absent")
    return folder


@pytest.fixture
def saved(tmp_path):
    """Saves a text and returns its path."""

    def save(text, encoding="utf-8", name="capture.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save
