# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of installation imports, runs the demo and gets its blocks into Companion.

Everything is installed under pytest's temporary folder, and used after its sources are deleted.
"""

import ast
import os
import re
import shutil
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from builds import (
    CACHED,
    CHECKOUT,
    GNURADIO_PYTHON,
    USE,
    copy_checkout,
    outside_path,
    run,
    write_script,
)
from gnuradio import gr, unlimited
from manual import ROOT, python_blocks

pytestmark = pytest.mark.slow

BLOCKS = "share/gnuradio/grc/blocks"
PYPROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())


def check_installation(prefix, home, setup, python=GNURADIO_PYTHON):
    """Uses what lies under the prefix, from a shell that has run `setup` and nothing else."""

    def shell(*command):
        return run("bash", "-ec", f'{setup}\nexec "$@"', "bash", *command, cwd=home, HOME=home)

    numpy_version, module, library = shell(python, "-c", USE).strip().splitlines()[-3:]
    assert numpy_version == np.__version__
    assert module.startswith(str(prefix))
    assert str(prefix) in library

    assert shell("bash", "-c", "command -v gr_unlimited").startswith(str(prefix))
    assert "dB" in shell("gr_unlimited", "demo", "--plot", "demo.png")
    assert (home / "demo.png").read_bytes().startswith(b"\x89PNG")

    assert names(prefix / BLOCKS, "*.yml") == names(CHECKOUT / "grc", "*.yml")
    examples = prefix / "share/gnuradio/examples/unlimited"
    assert names(examples, "*.grc") == names(CHECKOUT / "examples", "*.grc")
    shell("grcc", "--output", home, *sorted(examples.glob("*.grc")))
    assert any("unlimited.unfolder_" in made.read_text() for made in home.glob("*.py"))


def names(folder, pattern):
    return {path.name for path in folder.glob(pattern)}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """What one plain CMake build makes, with a broken Python first on PATH."""
    root = tmp_path_factory.mktemp("cmake")
    source = copy_checkout(root / "source")
    for name in ("python", "python3", f"python3.{sys.version_info.minor}"):
        write_script(root / "shims" / name, "exit 1")

    def step(*command, **variables):
        return run(*command, cwd=source, PATH=outside_path(root / "shims"), **variables)

    step("cmake", "-S", ".", "-B", "build", *CACHED)
    step("cmake", "--build", "build")
    prefix, stage = root / "a prefix", root / "stage"
    install = ["cmake", "--install", "build"]
    said = {
        prefix: step(*install, "--prefix", prefix),
        "/usr/local": step(*install, DESTDIR=stage),
        "/usr": step(*install, "--prefix", "/usr", DESTDIR=stage),
    }
    step("cpack", "--config", "build/CPackConfig.cmake", "-B", root)
    shutil.rmtree(source)
    (deb,) = root.glob("*.deb")
    return SimpleNamespace(prefix=prefix, stage=stage, said=said, deb=deb)


def test_any_prefix_works_after_setting_what_the_install_says(made, tmp_path):
    exports = re.findall(r"export .*", made.said[made.prefix])
    assert "LD_LIBRARY_PATH" not in "".join(exports)
    check_installation(made.prefix, tmp_path, "\n".join(exports))


def test_the_installed_command_needs_no_environment(made, tmp_path):
    (tmp_path / "link").symlink_to(made.prefix / "bin/gr_unlimited")
    assert "unfold" in run(tmp_path / "link", "--help", cwd=tmp_path)


def check_found_unaided(stage, prefix):
    """The files staged for a system prefix lie where Python and Companion look by default."""
    staged = stage / prefix.lstrip("/")
    (package,) = staged.glob("lib*/*/*/gnuradio/unlimited/__init__.py")
    folder = Path("/", package.parents[2].relative_to(stage))
    assert (
        str(folder) in run(GNURADIO_PYTHON, "-c", "import sys; print(*sys.path)", cwd=stage).split()
    )
    assert names(staged / BLOCKS, "*.yml")
    assert f"{prefix}/{BLOCKS}" in gr.prefs().get_string("grc", "global_blocks_path", "").split(":")
    return package.parents[2]


@pytest.mark.parametrize("prefix", ["/usr/local", "/usr"])
def test_the_system_prefixes_need_nothing_set(made, prefix):
    check_found_unaided(made.stage, prefix)
    assert not re.search("PYTHONPATH|GRC_BLOCKS_PATH", made.said[prefix])


def test_a_cpp_program_uses_the_installed_headers_and_cmake_package(made, tmp_path):
    """The program is written for version 0.1, and asks for it."""
    run("cmake", CHECKOUT / "tests/consumer", f"-DCMAKE_PREFIX_PATH={made.prefix}", cwd=tmp_path)
    run("cmake", "--build", ".", cwd=tmp_path)
    folded_peak, error = map(float, run("./consumer", cwd=tmp_path).split()[-2:])
    assert 0.9 < folded_peak <= 1
    assert error < 1e-5


@pytest.mark.parametrize(("version", "found"), [("0.2", True), ("0.3", True), ("0.4", False)])
def test_cmake_offers_the_package_for_this_version_but_no_later_one(made, tmp_path, version, found):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.24)\nproject(asks CXX)\n"
        f"find_package(gnuradio-unlimited {version} REQUIRED)\n"
    )
    said = run("cmake", ".", f"-DCMAKE_PREFIX_PATH={made.prefix}", cwd=tmp_path, succeeds=found)
    assert found or "version: 0.3" in said


def test_the_deb_works(made, tmp_path):
    root = tmp_path / "root"
    run("dpkg-deb", "--extract", made.deb, root, cwd=tmp_path)
    packages = check_found_unaided(root, "/usr")
    assert packages == root / "usr/lib/python3/dist-packages"
    setup = f"export PATH={root}/usr/bin:$PATH PYTHONPATH={packages}"
    check_installation(root / "usr", tmp_path, f"{setup} GRC_BLOCKS_PATH={root}/usr/{BLOCKS}")


def test_lintian_finds_no_error_in_the_deb(made, tmp_path):
    run("lintian", "--allow-root", "--fail-on", "error", made.deb, cwd=tmp_path)


GNU_RADIOS = "gnuradio", "pmt", "PyQt5"  # it brings these with it


def libraries():
    """The third-party modules that the package imports."""
    found = set()
    for source in (CHECKOUT / "python/unlimited").rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found.add(node.module)
    return {name.split(".")[0] for name in found} - {*sys.stdlib_module_names, *GNU_RADIOS}


def test_the_deb_depends_on_what_it_uses_and_apt_accepts_it(made, tmp_path):
    field = run("dpkg-deb", "--field", made.deb, "Depends", cwd=tmp_path)
    depends = {entry.split()[0] for entry in field.split(",")}
    python = {name.removeprefix("python3-") for name in depends if name.startswith("python3-")}
    assert python == libraries()
    assert "gnuradio" in depends
    assert any(name.startswith("libgnuradio-runtime") for name in depends)
    plan = run("apt-get", "install", "--simulate", "--reinstall", made.deb, cwd=tmp_path)
    assert "Inst gr-unlimited" in plan


def test_the_wheel_depends_on_what_it_uses():
    assert {*PYPROJECT["project"]["dependencies"], "numpy"} == libraries()


def test_the_citation_gives_the_version_of_the_packages(made, tmp_path):
    version = run("dpkg-deb", "--field", made.deb, "Version", cwd=tmp_path).strip()
    assert yaml.safe_load((CHECKOUT / "CITATION.cff").read_text())["version"] == version
    assert unlimited.__version__ == version


def pip(venv, *arguments):
    """Runs pip so that its build, in a folder under the venv's parent, finds ccache's objects."""
    options = {"SKBUILD_BUILD_DIR": "build", "CMAKE_ARGS": " ".join(CACHED), "TMPDIR": venv.parent}
    options["CXX"] = os.environ.get("CXX", "c++")  # CMake's default; Python's has another name
    return run(venv / "bin/pip", *arguments, cwd=venv.parent, **options)


def as_git_url(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *step, cwd=source, GIT_CONFIG_GLOBAL=os.devnull)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_pip_installs_into_a_virtual_environment(origin, tmp_path):
    source, venv, home = copy_checkout(tmp_path / "source"), tmp_path / "venv", tmp_path / "home"
    run(GNURADIO_PYTHON, "-m", "venv", "--system-site-packages", venv, cwd=tmp_path)
    if origin == "wheel":
        pip(venv, "wheel", "--no-deps", source)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        requirement = as_git_url(source)
    pip(venv, "install", requirement)
    shutil.rmtree(source)

    (metadata,) = venv.glob("lib/*/site-packages/gr_unlimited-*/METADATA")
    release = ".".join(np.__version__.split(".")[:2])
    assert f"Requires-Dist: numpy=={release}.*" in metadata.read_text()
    home.mkdir()
    check_installation(venv, home, f"source {venv}/bin/activate", python="python")
    assert os.access(venv / "bin/gnuradio-companion", os.X_OK)


@pytest.fixture(scope="module")
def plain_wheel(tmp_path_factory):
    """Built from a git URL, in an environment that cannot see GNU Radio."""
    root = tmp_path_factory.mktemp("plain")
    source, venv = copy_checkout(root / "source"), root / "venv"
    run(GNURADIO_PYTHON, "-m", "venv", venv, cwd=root)
    pip(venv, "wheel", "--no-deps", as_git_url(source))
    shutil.rmtree(source)
    (wheel,) = root.glob("*.whl")
    return wheel


# Debian 13's Python is too new for NumPy 1.
@pytest.mark.parametrize("numpy", ["numpy>=2", "numpy==1.24.*"][: 1 + (sys.version_info < (3, 12))])
def test_all_but_the_blocks_runs_without_gnuradio(plain_wheel, numpy, tmp_path):
    venv = tmp_path / "venv"
    run(GNURADIO_PYTHON, "-m", "venv", venv, cwd=tmp_path)
    pip(venv, "install", numpy, "hypothesis", "pytest", plain_wheel)

    def python(program, **options):
        return run(venv / "bin/python", "-W", "error", "-c", program, cwd=tmp_path, **options)

    python("\n".join(python_blocks(ROOT / "README.md")))
    version = python(
        "from gnuradio.unlimited import *; import gnuradio.unlimited as u; print(u.__version__)"
    )
    assert version.strip() == unlimited.__version__
    said = python("from gnuradio.unlimited import unfolder_ff", succeeds=False)
    assert "cannot import GNU Radio. Install GNU Radio" in said
    assert "dB" in run(venv / "bin/gr_unlimited", "demo", cwd=tmp_path)
    tests = [
        "unfolding/test_unwrap.py",
        "calibration/test_calibration_file.py",
        "command_line/test_command_line.py",
    ]
    tests = [CHECKOUT / "tests" / name for name in tests]
    run(venv / "bin/pytest", "-q", "-p", "no:cacheprovider", *tests, cwd=tmp_path)


def test_a_wheel_without_blocks_leaves_gnuradio_working(plain_wheel, tmp_path):
    venv = tmp_path / "venv"
    run(GNURADIO_PYTHON, "-m", "venv", "--system-site-packages", venv, cwd=tmp_path)
    pip(venv, "install", plain_wheel)
    program = (
        "from gnuradio import blocks, unlimited; print(unlimited.unwrap([7])); unlimited.folder_ff"
    )
    said = run(venv / "bin/python", "-c", program, cwd=tmp_path, succeeds=False)
    assert "[7.]" in said
    assert "was built without GNU Radio" in said
