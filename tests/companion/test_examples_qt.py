# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples with a window, compiled by grcc and worked through their widgets."""

import re

import numpy as np
import pytest
import soundfile
from companion import Workspace, load
from flowgraphs import wait_until
from gnuradio import blocks

pytestmark = pytest.mark.slow


def drive(program, user, taps=()):
    """Run a generated program's own main(), and return what `user(window)` finds in it.

    `taps` names the blocks, each with a port, whose float output the window records.
    """
    module, found = load(program), []

    def make(**options):
        graph = getattr(module, program.stem)(**options)
        window = Window(graph, module.Qt, taps)
        module.Qt.QTimer.singleShot(0, lambda: (found.append(user(window)), graph.close()))
        return graph

    parser = getattr(module, "argument_parser", None)
    module.main(make, parser and parser().parse_args([]))
    return found[0]


class Window:
    def __init__(self, graph, qt, taps):
        self.graph, self.qt = graph, qt
        self.taps = [blocks.vector_sink_f() for _ in taps]
        for (name, port), sink in zip(taps, self.taps, strict=True):
            graph.connect((getattr(graph, name), port), sink)

    def wait_until(self, condition):
        wait_until(lambda: self.qt.QApplication.processEvents() or condition())

    def let_pass(self, block, count):
        enough = block.nitems_read(0) + count
        self.wait_until(lambda: block.nitems_read(0) >= enough)

    def slide(self, name, value):
        widget = getattr(self.graph, f"_{name}_win")
        steps = getattr(self.graph, f"_{name}_range")
        widget.findChild(self.qt.QSlider).setValue(round((value - steps.min) / steps.step))
        assert getattr(self.graph, name) == pytest.approx(value)

    def tick(self, label, state):
        (box,) = (box for box in self.graph.findChildren(self.qt.QCheckBox) if label in box.text())
        box.setChecked(state)

    def lit(self):
        return bool(re.search("Locked|Settled", self.text()))

    def text(self):
        return " ".join(label.text() for label in self.graph.findChildren(self.qt.QLabel))


MOVES = [
    {},
    {"bits": 8},
    {"amplitude": 32},
    {"threshold": 2},
    {"max_freq": 8000},
    {"bits": 1, "amplitude": 50, "threshold": 0.25},
    {"bits": 4, "amplitude": 8, "threshold": 1, "max_freq": 3000},
    {"amplitude": 50, "max_freq": 500},
    {"amplitude": 48},
]


def play(window):
    """After each of the moves: the three SNRs that the window shows, its lock light, and the
    largest distance between the original and the recovered trace, in the converter's steps."""
    seen = []
    for move in MOVES:
        for name, value in move.items():
            window.slide(name, value)
        window.let_pass(window.graph.unfolder, 80_000)
        window.wait_until(lambda: f"{window.graph.meter.snr()[2]:.1f} dB rec" in window.text())
        window.wait_until(lambda: window.lit() == window.graph.unfolder.locked())
        shown = re.search(r"(\S+) dB clipped, (\S+) dB at full range, (\S+) dB", window.text())
        end = min(sink.nitems_read(0) for sink in window.taps)
        original, recovered = (sink.data()[end - 20_000 : end] for sink in window.taps)
        step = 2 * window.graph.threshold / 2**window.graph.bits
        distance = np.abs(np.subtract(recovered, original)).max() / step
        seen.append((*map(float, shown.groups()), window.lit(), distance))
    return seen


def test_the_playground_follows_its_sliders(tmp_path):
    workspace = Workspace(tmp_path)
    taps = [("source", 1), ("unfolder", 0)]
    seen = workspace.call(drive, workspace.compile("playground"), play, taps)
    clipped, full_range, recovered, light, distance = zip(*seen, strict=True)

    assert light == (True, True, True, True, True, False, True, True, True)
    assert tuple(np.less(distance, 0.51)) == light
    assert clipped[0] < 6
    assert recovered[0] - full_range[0] == pytest.approx(20 * np.log10(8), abs=1)
    # Four more bits, four times the amplitude, twice the threshold, a wider band.
    assert np.diff(recovered[:5]) == pytest.approx([24, 12, -6, 0], abs=1)
    assert recovered[5] < 6
    assert recovered[6] == pytest.approx(recovered[0], abs=1)


def compare(window):
    """The rms errors of both converters, once the sound has gone round a few times."""
    window.let_pass(window.graph.unfolder, 40_000)
    window.wait_until(window.lit)
    return [np.sqrt(np.mean(np.square(sink.data()[-16_000:]))) for sink in window.taps]


def test_a_sound_file_comes_back_finer_than_through_a_conventional_converter(tmp_path):
    k = np.arange(16_000)
    syllables = np.maximum(np.sin(2 * np.pi * k / 4000), 0) ** 2
    sound = syllables * (0.6 * np.sin(0.2 * k) + 0.3 * np.sin(0.41 * k))
    sound += np.random.default_rng(0).normal(0, 0.005, len(k))
    soundfile.write(tmp_path / "sound.wav", np.c_[sound, -sound], 16_000)
    workspace = Workspace(tmp_path)
    taps = [("conventional_error", 0), ("modulo_error", 0)]
    program = workspace.compile("fold_a_wav", file=("enabled", {"value": f"{tmp_path}/sound.wav"}))
    conventional, modulo = workspace.call(drive, program, compare, taps)
    assert conventional / modulo == pytest.approx(8, rel=0.2)


def tone_snr(audio):
    """In dB: the 1 kHz tone over all else, in a whole number of periods at 48 kS/s."""
    power = np.abs(np.fft.rfft(audio)[1:]) ** 2
    tone = power[len(audio) // 48 - 1]
    return 10 * np.log10(tone / (power.sum() - tone))


def listen(window):
    """The audio SNR of each receiver, without the interferer and with it, and the slips."""
    heard = []
    for interferer in [False, True]:
        window.tick("Interferer", interferer)
        window.let_pass(window.taps[0], 24_000)
        heard.append([tone_snr(sink.data()[-4800:]) for sink in window.taps])
    window.wait_until(window.lit)
    return heard, window.graph.unfolder.slips()


@pytest.mark.parametrize("station", ["simulated", "file", "soapy"])
def test_only_the_modulo_receiver_survives_the_interferer(tmp_path, station):
    workspace = Workspace(tmp_path)
    edits = {}
    if station != "simulated":
        path = tmp_path / "station.cf32"
        period = 0.047 * np.exp(60j * np.sin(2 * np.pi * np.arange(1920) / 1920))
        period.astype(np.complex64).tofile(path)
        edits = dict.fromkeys(["tone", "station", "station_throttle"], ("disabled", {}))
    if station == "file":
        edits["recording"] = ("enabled", {"file": str(path)})
        edits["recording_throttle"] = ("enabled", {})
    if station == "soapy":
        workspace.add_replay_driver()
        edits["radio"] = ("enabled", {"driver": "replay", "dev_args": f"file={path}"})
    program = workspace.compile("fm_receiver", **edits)
    taps = [("modulo_audio", 0), ("clipped_audio", 0), ("full_range_audio", 0)]
    (quiet, jammed), slips = workspace.call(drive, program, listen, taps)

    assert min(quiet) > 50
    assert jammed[0] > 50
    assert jammed[1] < 0
    assert jammed[2] < 30
    assert slips == 0


def tune(window):
    """At the start and with the third carrier moved: the bit error rates shown, in percent."""
    seen = []
    for kilohertz in [136.3, 201.3]:
        window.slide("third_freq", kilohertz)
        window.let_pass(window.graph.unfolder, 100_000)
        window.wait_until(window.lit)
        window.let_pass(window.graph.meter, 20_000)
        window.wait_until(
            lambda: f"{window.graph.meter.error_rates()[1]:.2%} conv" in window.text()
        )
        shown = re.search(r"(\S+)% modulo, (\S+)% conventional", window.text())
        seen.append(tuple(map(float, shown.groups())))
    return seen, window.graph.unfolder.max_freq(), window.graph.unfolder.max_amplitude()


def test_only_the_modulo_receiver_decodes_between_unknown_carriers(tmp_path):
    workspace = Workspace(tmp_path)
    seen, *told = workspace.call(drive, workspace.compile("wideband_receiver"), tune)
    modulo, conventional = zip(*seen, strict=True)

    assert told == [None, None]
    assert modulo == (0, 0)
    assert min(conventional) > 5


def watch(window):
    window.let_pass(window.graph.unfolder, 32_000)
    end = min(sink.nitems_read(0) for sink in window.taps)
    return [sink.data()[end - 8000 : end] for sink in window.taps]


def test_the_first_flowgraph_gives_its_tone_back(tmp_path):
    workspace = Workspace(tmp_path)
    taps = [("throttle", 0), ("folder", 0), ("unfolder", 0)]
    tone, folded, recovered = workspace.call(
        drive, workspace.compile("first_flowgraph"), watch, taps
    )

    assert max(tone) > 9.9
    assert np.abs(folded).max() <= 1
    np.testing.assert_allclose(recovered, tone, atol=1e-5)
