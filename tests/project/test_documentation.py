# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's Python runs as written, and its links lead somewhere."""

import re
import subprocess

import pytest
from manual import PAGES, ROOT, python_blocks


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda page: page.name)
def test_the_python_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in python_blocks(page):
        exec(compile(block, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("release", ["95dffad", "7f8a7ce"])
def test_a_released_manuals_samples_still_run(release, tmp_path, monkeypatch):
    command = ["git", "-C", ROOT, "archive", release, "README.md", "docs"]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("this checkout lacks the release's commit")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    pages = list(filter(python_blocks, tmp_path.rglob("*.md")))
    assert len(pages) > 3
    for page in pages:
        test_the_python_samples_run(page, tmp_path, monkeypatch)
