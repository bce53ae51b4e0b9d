# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_unlimited command: its flags, its smaller commands and its manual page."""

import json
import os
import pty
import re
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from commands import COMMAND, read, tones
from gnuradio import unlimited
from gnuradio.unlimited._cli import main
from gnuradio.unlimited._cli.options import quantity
from scipy.io import wavfile

ROOT = Path(__file__).resolve().parents[2]
MANUAL = "".join((ROOT / "docs" / page).read_text() for page in ("command-line.md", "files.md"))
PLAN = "plan --threshold 1 --samp-rate 2.4M --max-freq 100k --max-amplitude 50"


def test_the_version_is_the_projects(capfd):
    version = re.search(r"(?m)^ +VERSION ([\d.]+)$", (ROOT / "CMakeLists.txt").read_text())[1]
    assert main(["--version"]) == 0
    assert capfd.readouterr().out == f"gr_unlimited {version}\n"


def test_si_prefixes():
    texts = ["100k", "2.4M", "-.5G", "15m", "1.1kHz", "3µ", "1e3", "48 kS/s"]
    assert list(map(quantity, texts)) == [1e5, 2.4e6, -5e8, 0.015, 1100, 3e-6, 1e3, 48e3]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "required: COMMAND"),
        ("plan --threshold 1", "required: --max-freq"),
        (f"{PLAN} --samp-rate fast", "--samp-rate: 'fast' is not a number"),
        (f"{PLAN} --threshold -1", "--threshold: must be above 0"),
        (f"{PLAN} --threshold 1e999", "--threshold: '1e999' is not a number"),
        (f"{PLAN} --max-freq 2M", "--max-freq must be"),
        (f"{PLAN} --bits 25", "--bits must be"),
        (f"{PLAN} --bits 99999999999999", "--bits"),
    ],
)
def test_a_wrong_flag_is_named_in_one_line(capfd, words, cause):
    assert main(words.split()) == 2
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_plan_reports_the_librarys_figures(capfd):
    expected = unlimited.plan(1, 2.4e6, 100e3, 50, bits=8, min_freq=-200e3, iq=True)
    words = f"{PLAN} --min-freq -200k --bits 8 --iq".split()
    assert main([*words, "--json"]) == 0
    figures = json.loads(capfd.readouterr().out)
    assert (figures["method"], figures["margin"]) == (expected.method, expected.margin)
    assert main(words) == 0
    assert f"{expected.margin:+.1f} dB" in capfd.readouterr().out


def test_calibrate_finds_the_threshold_or_says_that_it_cannot(capfd):
    np.save("folded.npy", unlimited.convert(tones(6000, iq=True), 0.8, noise_rms=0.004))
    assert main(["calibrate", "folded.npy", "--json"]) == 0
    figures = json.loads(capfd.readouterr().out)
    assert figures["threshold"] == pytest.approx(0.8, rel=0.005)
    assert figures["centre"] == pytest.approx([0, 0], abs=0.02)
    np.save("noise.npy", np.random.default_rng(0).uniform(-1, 1, 3000))
    assert main(["calibrate", "noise.npy"]) == 3
    assert "does not tell" in capfd.readouterr().out


def test_fold_adds_the_noise_asked_for_without_repeating_it():
    np.zeros(300_000, np.float32).tofile("in.f32")
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        assert (
            main(f"fold in.f32 {name}.npy --threshold 1 --noise-rms 10m --seed {seed}".split()) == 0
        )
    a, b, c = (np.load(f"{name}.npy") for name in "abc")
    assert a.std() == pytest.approx(0.01, rel=0.02)
    assert len(np.unique(a)) > 0.9 * len(a)
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


def test_a_terminal_gets_a_progress_bar():
    np.save("in.npy", tones(1000))
    near, far = pty.openpty()
    termios.tcsetwinsize(far, (24, 80))
    subprocess.run(
        [*COMMAND, "fold", "in.npy", "out.npy", "--threshold", "1"], stderr=far, check=True
    )
    os.close(far)
    shown = b""
    with open(near, "rb", buffering=0) as terminal, suppress(OSError):  # noqa: PTH123
        while chunk := terminal.read(4096):
            shown += chunk
    assert b"%|" in shown


def test_the_manuals_samples_run():
    time = np.arange(2000) / 100e3
    x = 1.8 * np.sin(2 * np.pi * 8e3 * time + 1) + 0.3 * np.sin(2 * np.pi * 1e3 * time)
    table = np.column_stack([x, unlimited.convert(x, 0.4, noise_rms=0.01)])
    np.savetxt("capture.csv", table, delimiter=",", header="x,y", comments="")
    sound = tones(10_000, peak=0.9)
    wavfile.write("signal.wav", 48_000, np.int16(sound * 32768))
    for sample in re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL):
        define = f'gr_unlimited() {{ "{COMMAND[0]}" -m gnuradio.unlimited "$@"; }}\n'
        subprocess.run(["bash", "-eo", "pipefail", "-c", define + sample], check=True)
    np.testing.assert_allclose(np.load("out.npy"), x, atol=0.06)
    np.testing.assert_allclose(read("recovered.wav").samples, sound, atol=0.002)
    np.testing.assert_allclose(read("out.s16").samples, sound, atol=1e-4)


@pytest.mark.parametrize("command", ["plan", "fold", "unfold", "calibrate", "demo"])
def test_the_manual_names_every_flag(capfd, command):
    assert main([command, "--help"]) == 0
    flags = set(re.findall(r"--[a-z-]+[a-z]", capfd.readouterr().out))
    assert flags <= set(re.findall(r"--[a-z-]+[a-z]", MANUAL))
