# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_unlimited unfold, from file to file."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from commands import COMMAND, PEAK_MEMORY, read, tones
from gnuradio import unlimited
from gnuradio.unlimited._cli import main, recovery
from gnuradio.unlimited._cli.picture import Trace, spectra
from gnuradio.unlimited._cli.recovery import Piece
from gnuradio.unlimited._cli.tally import Tally
from matplotlib.image import imread
from scipy.io import savemat, wavfile

SETTINGS = "--threshold 1 --samp-rate 40k --max-freq 1k --max-amplitude 6 --bits 10"
VERSION_1 = Path(__file__).parents[1] / "data" / "folded-v1.sigmf-meta"


def assert_recovered(samples, x, tolerance=0.02):
    np.testing.assert_allclose(samples, x, rtol=0, atol=tolerance)


@pytest.mark.parametrize("extension", ["csv", "mat"])
def test_a_real_converters_capture(run, shared_data, extension):
    Path(f"capture.{extension}").symlink_to(shared_data / f"hardware/two_tone_100k.{extension}")
    summary, err = run(
        f"unfold capture.{extension} out.npy --column y --threshold 0.4 --samp-rate 100k "
        "--max-freq 8k --max-amplitude 2.4 --noise-rms 0.015 --plot out.png"
    )
    x, y = read(f"capture.{extension}", columns="x,y").samples.T
    errors = np.round((np.load("out.npy") - y) / 0.8) - np.round((x - y + 0.18) / 0.8)
    assert np.ptp(errors) == 0
    assert summary["locked"] >= 0.99
    assert not err
    assert imread("out.png").std() > 0.05


def test_a_real_converters_capture_needs_no_settings(run, shared_data):
    Path("capture.csv").symlink_to(shared_data / "hardware/two_tone_100k.csv")
    summary, err = run("unfold capture.csv out.npy --column y")
    x, y = read("capture.csv", columns="x,y").samples.T
    errors = np.round((np.load("out.npy") - y) / 0.8) - np.round((x - y + 0.18) / 0.8)
    assert not errors.any()
    assert summary["threshold"] == pytest.approx(0.4, rel=0.02)
    assert summary["carriers"] == pytest.approx([0.01, 0.08], abs=1e-4)
    assert (summary["locked"], summary["samp_rate"], err) == (1, None, "")


@pytest.mark.parametrize("iq", [False, True])
def test_the_settings_found_can_be_pasted(capfd, either_way, iq):
    x = 0.3 * tones(50_000, iq)
    np.save("in.npy", unlimited.convert(x, 0.3, 10, offset=-0.1))
    assert main(["unfold", "in.npy", "first.npy", "--samp-rate", "2.4M"]) == 0
    (flags,) = re.findall(r"^settings +(.*)", capfd.readouterr().out, re.MULTILINE)
    assert all(flag in flags for flag in ("--threshold 0.3 ", "--max-freq", "--max-amplitude"))
    assert main(["unfold", "in.npy", "second.npy", *shlex.split(flags)]) == 0
    assert_recovered(np.load("first.npy"), x, 0.001)
    np.testing.assert_array_equal(np.load("second.npy"), np.load("first.npy"))


def test_a_record_that_locks_in_part_gets_advice_to_paste(run, capfd, either_way):
    x = tones(50_000) * (1 + 3 * np.exp(-(((np.arange(50_000) - 30_000) / 2000) ** 2)))
    np.save("in.npy", unlimited.convert(x, 1, 10))
    assert main(f"unfold in.npy out.npy {SETTINGS}".split()) == 0
    text = " ".join(capfd.readouterr().out.split())
    assert "advice The amplitude bound is too small" in text
    summary, _ = run(f"unfold in.npy out.npy {SETTINGS} {text.partition('What works:')[2]}")
    assert (summary["locked"], summary["advice"]) == (1, "")
    assert_recovered(np.load("out.npy"), x)


def test_a_real_radios_capture_is_called_clipped(run, shared_data):
    Path("in.cu8").symlink_to(shared_data / "recordings/radiohead_433.92M_250k.cu8")
    flags = "--threshold 1 --samp-rate 250k --max-freq 30k --max-amplitude 10 --bits 8"
    summary, err = run(f"unfold in.cu8 out.npy {flags}")
    assert "clipped, not folded" in err
    assert summary["peak"] <= 1


def test_a_long_file_that_never_folded_is_not_read_to_its_end(run, monkeypatch):
    monkeypatch.setattr(recovery, "_WHOLE_BYTES", 0)
    np.save("in.npy", tones(600_000))
    summary, err = run("unfold in.npy out.npy", status=3)
    assert f"Only its first {summary['samples']} samples were read" in err
    assert "never folded" in err
    assert summary["samples"] < 600_000


def test_the_number_of_workers_does_not_change_a_files_channels(run, either_way):
    x = np.outer(tones(20_000), [1, -0.5, 0.8]).astype(np.float32)
    y = unlimited.fold(x, 1)
    y[3000:3400, 1] = np.random.default_rng(0).uniform(-1, 1, 400)
    wavfile.write("in.wav", 40_000, y)
    one, three = (run(f"unfold in.wav {n}.npy {SETTINGS} --workers {n}")[0] for n in (1, 3))
    assert one | {"output": "3.npy"} == three
    assert one["advice"].startswith("1 of 3 channels did not lock whole. In channel 2:")
    np.testing.assert_array_equal(np.load("1.npy"), np.load("3.npy"))
    assert_recovered(np.load("3.npy")[:, ::2], x[:, ::2])


@pytest.mark.parametrize("iq", [False, True])
def test_the_plotted_spectra_show_a_tone_at_its_level(iq):
    x = 20 * np.exp(2j * np.pi * 100 / 2048 * np.arange(8192))
    x = x if iq else x.real
    stretch = np.stack([unlimited.fold(x, 2), x, np.ones(len(x))])
    frequencies, (before, after) = spectra([stretch], 2)
    assert frequencies[after.argmax()] == 100 / 2048
    assert after.max() == pytest.approx(20, abs=0.01)
    assert np.median(after) < -120 < np.median(before)


@pytest.mark.parametrize("iq", [False, True])
def test_settings_travel_in_sigmf(run, either_way, iq):
    x = tones(300_000, iq)
    np.save("in.npy", x)
    run("fold in.npy a.sigmf-meta --threshold 1 --bits 8 --samp-rate 40k --max-freq 1k")
    summary, _ = run("unfold a.sigmf-meta out.npy")
    assert_recovered(np.load("out.npy"), x)
    assert np.load("out.npy").dtype == x.dtype
    assert (summary["samples"], summary["locked"], summary["slips"]) == (len(x), 1, 0)
    assert summary["peak_over_threshold"] == pytest.approx(6, abs=0.02)


def test_version_1_metadata_opens(run):
    Path("a.sigmf-data").symlink_to(VERSION_1.with_suffix(".sigmf-data"))
    Path("a.sigmf-meta").write_text(VERSION_1.read_text())
    summary, _ = run("unfold a.sigmf-meta out.npy")
    assert_recovered(np.load("out.npy"), tones(1200))
    assert (summary["threshold"], summary["samp_rate"]) == (0.5, 40e3)

    Path("a.sigmf-meta").write_text(VERSION_1.read_text().replace('"1.0.0"', '"2.0.0"'))
    assert "upgrade gr-unlimited" in run("unfold a.sigmf-meta out.npy", status=1)[1]


def test_a_recovered_recording_is_not_taken_for_a_folded_one(run):
    np.save("in.npy", unlimited.fold(tones(3000), 1))
    run(f"unfold in.npy once.sigmf-meta {SETTINGS}")
    assert "never folded" in run("unfold once twice.npy", status=3)[1]


def test_channels_are_unfolded_separately_or_as_iq(run, either_way):
    z = tones(5000, iq=True)
    both = np.column_stack([z.real, z.imag])
    wavfile.write("in.wav", 40_000, np.int16(np.floor(unlimited.fold(both, 1) * 32768)))
    flags = "--threshold 1 --max-freq 1k --max-amplitude 6 --bits 16"
    for choice, expected in [("", both), ("--channel 2", z.imag), ("--iq --min-freq -1k", z)]:
        run(f"unfold in.wav out.npy {flags} {choice}")
        assert_recovered(np.load("out.npy"), expected, 1e-4)


@pytest.mark.parametrize("name", ["in.npy", "in.mat", "in.csv"])
def test_every_column_of_a_matrix_is_a_channel(run, name):
    x = np.outer(tones(3000), np.linspace(0.5, 1, 40))
    table = np.column_stack([np.arange(len(x)) / 40_000, unlimited.fold(x, 1)])
    np.save("in.npy", table)
    savemat("in.mat", {"m": table})
    np.savetxt("in.csv", table, delimiter=",")
    assert "--column all" in run(f"unfold {name} out.npy {SETTINGS}", status=1)[1]
    run(f"unfold {name} out.npy {SETTINGS} --column all")
    assert_recovered(np.load("out.npy"), x)


def test_a_column_that_is_called_all_is_read_alone(run):
    x = tones(3000)
    table = np.column_stack([unlimited.fold(x, 1), -x])
    np.savetxt("in.csv", table, delimiter=",", header="all,other", comments="")
    run(f"unfold in.csv out.npy {SETTINGS} --column all")
    assert_recovered(np.load("out.npy"), x)


def test_overflowed_integers_come_back_exactly(run):
    codes = np.round(tones(4000) * 32768)
    codes.astype(np.int64).astype(np.int16).tofile("in.s16")
    flags = "--threshold 32768 --samp-rate 40k --max-freq 1k --max-amplitude 200k --bits 16"
    assert "add --unscaled" in run(f"unfold in.s16 out.npy {flags}", status=2)[1]
    run(f"unfold in.s16 out.npy {flags} --unscaled")
    np.testing.assert_array_equal(np.load("out.npy"), codes)


def test_unlocked_spans_become_annotations(run, either_way):
    x = tones(12_000)
    y = unlimited.fold(x, 1)
    y[2000] = np.nan
    y[6000:6500] = np.random.default_rng(0).uniform(-1, 1, 500)
    y.tofile("in.sigmf-data")
    own = {"core:sample_start": 104_000, "core:sample_count": 1, "core:label": "own"}
    metadata = {
        "global": {"core:datatype": "rf64_le", "core:version": "1.2.0", "core:offset": 100_000},
        "captures": [{"core:sample_start": 100_000}],
        "annotations": [own],
    }
    Path("in.sigmf-meta").write_text(json.dumps(metadata))
    summary, _ = run(f"unfold in.sigmf-meta out.sigmf-meta {SETTINGS}")
    written = json.loads(Path("out.sigmf-meta").read_text())
    sigmf.validate.validate(written)
    written["annotations"].remove(own)
    locked = np.ones(len(x), bool)
    for note in written["annotations"]:
        assert note["core:label"] == "unlocked"
        locked[note["core:sample_start"] - 100_000 :][: note["core:sample_count"]] = False
    assert not locked[[2000, *range(6000, 6500)]].any()
    assert 0.9 < locked.mean() == summary["locked"]
    assert summary["repaired"] >= 1
    assert_recovered(read("out.sigmf-meta").samples[locked], x[locked])


def test_a_gap_that_the_file_announces_is_no_slip(run):
    kept = np.r_[:4000, 4137:8000]
    x = tones(8000)[kept]
    np.savetxt("in.csv", np.column_stack([kept / 40e3, unlimited.fold(x, 1)]), delimiter=",")
    summary, _ = run(
        "unfold in.csv out.npy --threshold 1 --max-freq 1k --max-amplitude 6 --bits 10"
    )
    assert summary["locked"] > 0.99
    assert summary["slips"] == 0
    assert_recovered(np.load("out.npy"), x)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--max-freq 19k"])
def test_a_record_that_never_locks_gives_advice_and_no_file(run, either_way, flags):
    np.save("in.npy", np.random.default_rng(0).uniform(-1, 1, 5000))
    summary, err = run(f"unfold in.npy out.npy {SETTINGS} {flags} --plot out.svg", status=3)
    assert (summary["locked"], summary["output"]) == (0, None)
    assert "never locked" in err
    assert "too noisy" in summary["advice"]
    assert summary["advice"] in err
    assert "rate" not in err
    assert sorted(path.name for path in Path().iterdir()) == ["in.npy", "out.svg"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("out.npy --plot in.png", "is the input"),
        ("out.png --out-format npy --plot ./out.png", "two outputs"),
        ("out.npy --plot nowhere/out.png", "does not exist"),
        ("out.npy --plot out.bmp", "must end in"),
    ],
)
def test_the_plot_is_guarded_like_any_output(run, words, cause):
    unlimited.fold(tones(3000), 1).tofile("in.png")
    assert cause in run(f"unfold in.png {words} --format f64 {SETTINGS}", status=1)[1]
    assert [(path.name, path.stat().st_size) for path in Path().iterdir()] == [("in.png", 24_000)]


def test_a_long_pipe():
    x = tones(400_000).astype(np.float32)
    words = f"unfold - - --format f32 --out-format f32 {SETTINGS} --json".split()
    done = subprocess.run(
        [*COMMAND, *words], input=unlimited.fold(x, 1).tobytes(), capture_output=True, check=True
    )
    assert_recovered(np.frombuffer(done.stdout, np.float32), x, 1e-5)
    assert json.loads(done.stderr)["samples"] == len(x)


@pytest.mark.slow
@pytest.mark.parametrize("words", ["fold --threshold 1", f"unfold {SETTINGS} --plot out.png"])
def test_memory_does_not_grow_with_the_file(words):
    period = unlimited.fold(6 * np.sin(2 * np.pi * np.arange(997) * 11 / 997), 1).astype(np.float32)

    def megabytes(size):
        np.save("in.npy", np.resize(period, size * 250_000))
        command = [sys.executable, "-c", PEAK_MEMORY, *words.split(), "in.npy", "/dev/null"]
        printed = subprocess.check_output([*command, "--out-format", "f32"])
        return int(printed.split()[-1]) / 1000

    assert megabytes(120) - megabytes(24) < 20


def test_spans_stay_bounded_and_cover_every_unlocked_sample():
    locked = np.random.default_rng(0).random(400_000) > 0.1
    tally = Tally()
    for part in np.array_split(locked, 7):
        tally.add(np.zeros(len(part)), part, ~part)
    covered = np.zeros(len(locked), bool)
    for start, stop in tally.spans:
        covered[start:stop] = True
    assert len(tally.spans) == 10_000
    assert covered[~locked].all()
    assert covered.mean() < 0.6


def test_the_plot_holds_every_extreme_however_the_record_is_cut():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(32_000)
    x[20_001] = 9
    trace = Trace()
    for part in np.split(x, [0, 1, 8, 1999, 5000, 19_990, 20_003, 20_050]):
        trace.add(Piece(part, part, np.ones(len(part), bool), np.zeros(len(part), bool)))
    np.testing.assert_array_equal(trace.high[1], x.reshape(-1, trace.width).max(axis=1))
    np.testing.assert_array_equal(trace.low[1], x.reshape(-1, trace.width).min(axis=1))
    np.testing.assert_array_equal(trace.close_up[1], x[19_901:20_101])
    assert trace.close_up_start == 19_901
