# SPDX-License-Identifier: GPL-3.0-or-later
"""Output is exact, whole or absent, and never replaces the input."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from commands import COMMAND, read, tones
from gnuradio.unlimited._cli import main

X = tones(500)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", X)


def copy(source, target, *flags):
    """Folding at a threshold above the peak changes nothing."""
    return main(["fold", source, target, "--threshold", "100", "--samp-rate", "48k", *flags])


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128"])
@pytest.mark.parametrize("extension", ["npy", "wav", "csv", "txt", "sigmf", "sigmf-meta", "raw"])
def test_samples_survive_exactly(dtype, extension):
    iq = dtype.startswith("complex")
    x = tones(500, iq).astype(dtype)
    np.save("in.npy", x)
    name = f"out.{'c' * iq}f{np.finfo(dtype).bits}" if extension == "raw" else f"out.{extension}"
    assert copy("in.npy", name) == 0
    result = read(name, iq=iq)
    np.testing.assert_array_equal(result.samples, x)
    assert result.samp_rate == (None if extension in ("npy", "txt", "raw") else 48e3)


def test_a_short_wav_is_not_rf64_though_its_length_was_unknown():
    np.savetxt("in.txt", X)
    assert copy("in.txt", "out.wav") == 0
    assert Path("out.wav").read_bytes().startswith(b"RIFF")
    np.testing.assert_array_equal(soundfile.read("out.wav")[0], X)


def test_other_programs_read_several_channels():
    both = np.column_stack([X, -X])
    np.save("in.npy", both)
    for name in ("out.npy", "out.wav", "out.csv"):
        assert copy("in.npy", name, "--column", "1,2") == 0
    np.testing.assert_array_equal(np.load("out.npy"), both)
    np.testing.assert_array_equal(soundfile.read("out.wav")[0], both)
    np.testing.assert_array_equal(np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1:], both)


@pytest.mark.parametrize(("name", "bits"), [("s8", 8), ("u8", 8), ("s16", 16), ("s32", 32)])
def test_integer_output_uses_the_scale_given(name, bits):
    assert copy("in.npy", f"out.{name}", "--full-scale", "8") == 0
    np.testing.assert_allclose(8 * read(f"out.{name}").samples, X, rtol=0, atol=8 * 2.0**-bits)


@pytest.mark.parametrize(
    ("target", "flags", "cause"),
    [
        ("out.s16", [], "would clip"),
        ("out.s16", ["--full-scale", "2"], "would clip"),
        ("out.f32", ["--full-scale", "8"], "is for integer formats"),
        ("out.cf32", [], "the signal is real"),
        ("out.wav", ["--samp-rate", "0.25"], "cannot hold a sample rate"),
        ("out.mat", [], "read but not written"),
        ("-", [], "give --out-format"),
        ("nowhere/out.npy", [], "does not exist"),
        ("new/", ["--out-format", "npy"], "names a folder"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(capfd, target, flags, cause):
    Path("out.s16").write_text("an earlier result")
    before = files()
    assert copy("in.npy", target, *flags) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert cause in line
    assert files() == before


@pytest.mark.parametrize(
    ("source", "target", "flags"),
    [
        ("in.npy", "./in.npy", []),
        ("in.npy", "soft.npy", []),
        ("in.npy", "hard.npy", []),
        ("a.sigmf-meta", "a.sigmf-data", []),
        ("a.sigmf-meta", "a.sigmf-data", ["--out-format", "f32"]),
        ("a.sigmf-data", "a.sigmf-meta", ["--format", "f64", "--out-format", "txt"]),
    ],
)
def test_the_input_is_never_overwritten(capfd, source, target, flags):
    Path("soft.npy").symlink_to("in.npy")
    os.link("in.npy", "hard.npy")
    assert copy("in.npy", "a.sigmf-meta") == 0
    before = files()
    assert copy(source, target, *flags) == 1
    assert "is the input" in capfd.readouterr().err
    assert files() == before


def test_replacing_a_file_keeps_its_links_and_permissions():
    Path("real.npy").touch(0o600)
    Path("link.npy").symlink_to("real.npy")
    assert copy("in.npy", "link.npy") == 0
    np.testing.assert_array_equal(np.load("real.npy"), X)
    assert Path("real.npy").stat().st_mode & 0o777 == 0o600


def fold_process(*words, **options):
    command = [*COMMAND, "fold", *words, "--threshold", "100", "--samp-rate", "48k"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["f64", "csv", "npy", "wav", "sigmf"])
def test_pipes_carry_samples_and_leave_the_summary_to_stderr(kind):
    first = fold_process("in.npy", "-", "--out-format", kind, stdout=subprocess.PIPE)
    second = fold_process("-", "out.npy", "--format", kind, stdin=first.stdout)
    assert (second.communicate()[1], second.returncode) == (b"", 0)
    assert b"500 real" in first.communicate()[1]
    np.testing.assert_array_equal(np.load("out.npy"), X)


def assert_stops_cleanly(process, status, cause):
    (line,) = process.stderr.read().decode().splitlines()
    assert cause in line
    assert process.wait() == status
    assert list(files()) == ["in.npy"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_file(number):
    def heed_ctrl_c():  # a shell's background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = "-", "out.sigmf-meta", "--format", "f32"
    with fold_process(*words, stdin=subprocess.PIPE, preexec_fn=heed_ctrl_c) as process:
        process.stdin.write(bytes(1 << 21))
        process.stdin.flush()
        while len(files()) < 3:
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        process.stdin.close()
        assert_stops_cleanly(process, 128 + number, "interrupted")


def test_a_closed_pipe_is_one_line():
    with fold_process("in.npy", "-", "--out-format", "f32", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert_stops_cleanly(process, 128 + signal.SIGPIPE, "closed the pipe")


@pytest.mark.parametrize("name", ["out.npy", "out.wav", "out.sigmf-meta"])
def test_running_out_of_space_leaves_no_file(name):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    with fold_process("in.npy", name, preexec_fn=limit) as process:
        assert_stops_cleanly(process, 1, "File too large")
