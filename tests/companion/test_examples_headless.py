# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples without a window, compiled by grcc and run as programs."""

import re
import socket
import sys

import numpy as np
import pytest
from companion import Workspace
from flowgraphs import take
from gnuradio import unlimited

pytestmark = pytest.mark.slow

DELAY = 1000  # of the examples that run live


def simulate(source, length, dtype):
    """The folded and the true samples of a folding source."""
    return take(source, length, dtype, ports=2)


def printed_tags(output):
    """(offset, key, value) for each tag that a Tag Debug block printed."""
    found = re.findall(r"Offset: (\d+) +Source: \S+ +Key: (\S+) +Value: (\S+)", output)
    return [(int(offset), key, value) for offset, key, value in found]


def printed_status(output):
    """The status messages that a Message Debug block printed, as dictionaries of text."""
    lines = [dict(re.findall(r"\((\w+) \. ([^()]+)\)", line)) for line in output.splitlines()]
    return [line for line in lines if "lock" in line]


def printed_lock(output, length):
    locked = np.zeros(length, bool)
    for status in printed_status(output):
        locked[int(status["offset"]) :] = status["lock"] == "#t"
    return locked


def first_sample(output):
    return int(re.search(r"The signal begins at sample (\d+)", output)[1])


@pytest.mark.parametrize("length", [700, 100_003])
def test_a_recording_loses_no_sample_at_either_end(tmp_path, length):
    source = unlimited.folding_source_f("noise", 100e3, 8e3, 2.4, 0.4, noise_rms=0.015, seed=3)
    folded, truth = simulate(source, length, np.float32)
    folded.tofile(tmp_path / "folded.f32")
    output = Workspace(tmp_path).run_example("unfold_recording")

    recovered = np.fromfile(tmp_path / "unfolded.f32", np.float32)
    assert len(recovered) == length
    np.testing.assert_allclose(recovered, truth, atol=0.1)
    assert [tag for tag in printed_tags(output) if tag[1] != "settled"] == [(0, "lock", "#t")]


def test_the_recording_example_unfolds_a_real_capture(tmp_path, shared_data):
    x, y = np.loadtxt(shared_data / "hardware/two_tone_100k.csv", delimiter=",", skiprows=1).T
    y.astype(np.float32).tofile(tmp_path / "capture")
    output = Workspace(tmp_path).run_example("unfold_recording", "--in-file", "capture")

    recovered = np.fromfile(tmp_path / "unfolded.f32", np.float32)
    assert np.array_equal(np.round((recovered - y) / 0.8), np.round((x - y + 0.18) / 0.8))
    assert [tag for tag in printed_tags(output) if tag[1] != "settled"] == [(0, "lock", "#t")]


def with_sound_card(folder, *channels):
    """A workspace whose only ALSA device, "replay", gives these channels, no fewer and no more."""
    (np.transpose(channels) * 2.0**31).astype("<i4").tofile(folder / "card.s32")
    count = len(channels)
    bindings = " ".join(f"bindings.{k} {{ slave all; channel {k} }}" for k in range(count))
    (folder / "alsa.conf").write_text(
        f"pcm.card {{ type multi; slaves.all {{ pcm {{ type null }}; channels {count} }}"
        f"  {bindings} }}"
        'pcm.replay { type file; slave.pcm card; file "/dev/null"; infile "card.s32" }'
    )
    workspace = Workspace(folder)
    workspace.environment |= {
        "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        "GR_CONF_AUDIO_AUDIO_MODULE": "alsa",
    }
    return workspace


@pytest.mark.parametrize(("channels", "chosen"), [(1, 0), (2, 0), (2, 1)])
def test_a_sound_cards_channel_is_unfolded_into_a_file(tmp_path, channels, chosen):
    sources = [
        unlimited.folding_source_f("multitone", 48e3, 4e3, 5, 0.25, noise_rms=0.002, seed=seed)
        for seed in range(channels)
    ]
    folded, truths = zip(*(simulate(source, 96_000, np.float32) for source in sources), strict=True)
    options = ["--device", "replay", "--seconds", 1, "--channel", chosen]
    output = with_sound_card(tmp_path, *folded).run_example("hardware_sound_card", *options)

    recovered = np.fromfile(tmp_path / "unfolded.f32", np.float32)
    assert len(recovered) == 48_000
    assert first_sample(output) == DELAY
    assert printed_lock(output, 48_000)[DELAY:].all()
    np.testing.assert_allclose(recovered[DELAY:], truths[chosen][: 48_000 - DELAY], atol=0.02)


FILTERED = {"threshold": 0.25, "noise_rms": 0.001, "anti_alias": 0.45}


def calibrate_from_file(workspace, name, samp_rate):
    workspace.run(
        "gr_unlimited", "calibrate", name, "--samp-rate", samp_rate, "--save", "chain.json"
    )


def assert_near_the_noise(recovered, truth):
    rails = np.subtract(recovered, truth[: len(recovered)]).view(np.float32)
    assert np.sqrt(np.mean(rails**2)) < 1.4 * FILTERED["noise_rms"]


def test_a_sound_card_with_its_filter_and_coupling_is_calibrated_and_unfolded(tmp_path):
    card = FILTERED | {"ac_coupling": 5e-5}
    tone, _ = simulate(
        unlimited.folding_source_f("tone", 48e3, 23, 1.9, **card), 48_000, np.float32
    )
    source = unlimited.folding_source_f("noise", 48e3, 200, 1.25, **card, seed=1)
    folded, truth = simulate(source, 48_000, np.float32)
    workspace = with_sound_card(tmp_path, tone, folded)
    record = [sys.executable, workspace.compile("hardware_sound_card"), "--device", "replay"]
    workspace.run(*record, "--seconds", 0.4, "--folded-file", "tone.f32")
    calibrate_from_file(workspace, "tone.f32", "48k")
    signal = ["--channel", 1, "--max-freq", 200, "--max-amplitude", 1.25]
    output = workspace.run(*record, "--seconds", 0.5, "--calibration", "chain.json", *signal)

    delay = first_sample(output)
    assert printed_lock(output, 24_000)[delay:].mean() > 0.99
    assert_near_the_noise(np.fromfile(tmp_path / "unfolded.f32", np.float32)[delay:], truth)


def test_an_sdr_with_its_filter_is_calibrated_and_unfolded_across_an_overflow(tmp_path):
    tone, _ = simulate(
        unlimited.folding_source_c("tone", 2e6, 950, 1.9, **FILTERED), 20_000, np.complex64
    )
    tone.tofile(tmp_path / "tone.cf32")
    source = unlimited.folding_source_c("noise", 2e6, 8e3, 1.25, **FILTERED, seed=1)
    folded, truth = simulate(source, 60_000, np.complex64)
    folded.tofile(tmp_path / "radio.cf32")
    workspace = Workspace(tmp_path)
    workspace.add_replay_driver()
    calibrate_from_file(workspace, "tone.cf32", "2M")
    output = workspace.run_example(
        *("hardware_sdr", "--driver", "replay", "--dev-args", "file=radio.cf32,drops=20000:777"),
        *(
            "--calibration",
            "chain.json",
            "--max-freq",
            "8k",
            "--max-amplitude",
            1.25,
            "--seconds",
            0.02,
        ),
    )

    delay = first_sample(output)
    recovered = np.fromfile(tmp_path / "unfolded.cf32", np.complex64)[delay:]
    locked = printed_lock(output, 40_000)[delay:]
    assert locked.mean() > 0.99
    assert not locked[20_000]
    truth = np.delete(truth, slice(20_000, 20_777))[: len(locked)]
    assert_near_the_noise(recovered[locked], truth[locked])


@pytest.mark.parametrize(("clock", "antenna"), [("true", ""), ("false", "LNA")])
def test_samples_that_an_sdr_drops_are_noticed_exactly(tmp_path, clock, antenna):
    source = unlimited.folding_source_c("noise", 2e6, 150e3, 5, 0.25, noise_rms=0.005, seed=1)
    folded, truth = simulate(source, 300_000, np.complex64)
    folded.tofile(tmp_path / "radio.cf32")
    drops = {20_000 * (k + 1): count for k, count in enumerate([1, 2, 3, 7, 30, 500, 4096, 9001])}
    lost = np.concatenate([np.arange(first, first + count) for first, count in drops.items()])
    truth = np.delete(truth, lost)
    gaps = [first - np.count_nonzero(lost < first) for first in drops]

    workspace = Workspace(tmp_path)
    workspace.add_replay_driver()
    listed = " ".join(f"{first}:{count}" for first, count in drops.items())
    device = ["--driver", "replay", "--dev-args", f"file=radio.cf32,clock={clock},drops={listed}"]
    output = workspace.run_example("hardware_sdr", *device, "--antenna", antenna, "--seconds", 0.1)
    assert f"antenna {antenna or 'TX/RX'}\n" in output

    recovered = np.fromfile(tmp_path / "unfolded.cf32", np.complex64)[DELAY:]
    locked = printed_lock(output, 200_000)[DELAY:]
    assert len(recovered) == len(locked)
    np.testing.assert_allclose(recovered[locked], truth[: len(locked)][locked], atol=0.05)
    assert locked.mean() > 0.95
    losses = [status for status in printed_status(output)[1:] if status["lock"] == "#f"]
    assert [(int(status["offset"]) - DELAY, status["reason"]) for status in losses] == [
        (gap, "gap") for gap in gaps
    ]
    assert losses[-1]["slips"] == "0"


@pytest.mark.parametrize("bits", [4, 6])
def test_two_processes_carry_codes_and_tags_over_loopback(tmp_path, bits):
    with socket.create_server(("127.0.0.1", 0)) as free:
        options = ["--address", f"tcp://127.0.0.1:{free.getsockname()[1]}", "--bits", bits]
    workspace = Workspace(tmp_path)
    with workspace.start(sys.executable, workspace.compile("remote_capture"), *options) as capture:
        try:
            output = workspace.run_example("remote_recovery", *options, "--seconds", 1)
        finally:
            capture.kill()

    source = unlimited.folding_source_c("multitone", 200e3, 10e3, 10, 1)
    _, truth = simulate(source, 200_000 - DELAY, np.complex64)
    recovered = np.fromfile(tmp_path / "unfolded.cf32", np.complex64)
    assert len(recovered) == 200_000
    np.testing.assert_allclose(recovered[DELAY:], truth, atol=1.5 * 2.0**-bits)
    tags = printed_tags(output)
    assert [offset - DELAY for offset, key, _ in tags if key == "frame"] == [
        *range(0, 200_000, 50_000)
    ]
    assert [tag for tag in tags if tag[1] == "lock"] == [(0, "lock", "#f"), (DELAY, "lock", "#t")]
