# SPDX-License-Identifier: GPL-3.0-or-later
"""The scripts install only the Debian packages that are missing, and say so."""

import os

import pytest
from builds import CHECKOUT, outside_path, run, write_script


@pytest.fixture
def install(tmp_path):
    """Runs the scripts' install step with stand-ins for apt-get and sudo, which print calls."""

    def call(*packages, apt_status=0):
        write_script(tmp_path / "apt-get", f'echo "apt-get $*"; exit {apt_status}')
        write_script(tmp_path / "sudo", 'echo sudo; exec "$@"')
        step = 'set -euo pipefail; source scripts/common.sh; install_debian_packages "$@"'
        command = ["bash", "-c", step, "bash", *packages]
        output = run(*command, cwd=CHECKOUT, succeeds=not apt_status, PATH=outside_path(tmp_path))
        return output.splitlines()

    return call


def test_apt_is_not_called_when_nothing_is_missing(install):
    assert install("dpkg", "cmake") == []


def test_missing_packages_are_named_and_installed_after_an_update(install):
    lines = install("dpkg", "absent-one", "absent-two")
    assert lines[0] == "Installing Debian packages: absent-one absent-two"
    update, installation = (line.split() for line in lines if line.startswith("apt-get"))
    assert "update" in update
    assert "install" in installation
    assert "dpkg" not in installation
    assert installation[-2:] == ["absent-one", "absent-two"]
    assert ("sudo" in lines) == (os.geteuid() != 0)


def test_a_failed_installation_stops_the_script(install):
    assert install("absent-one", apt_status=100)[-1].endswith(" absent-one")
