# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' YAML files, through Companion's own validator and generator."""

import os
import re
from unittest import mock

import numpy as np
import pytest
from companion import CHECKOUT, Workspace, load, own_settings
from flowgraphs import wait_until
from gnuradio import gr, unlimited

ALL_KINDS = sorted(
    path.name.removeprefix("unlimited_").removesuffix(".block.yml")
    for path in (CHECKOUT / "grc").glob("*.yml")
)
KINDS = [kind for kind in ALL_KINDS if kind != "status_widget"]
TYPES = ["float", "complex"]


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with mock.patch.dict(os.environ, own_settings(tmp_path_factory.mktemp("home"))):
        from gnuradio.grc.core.platform import Platform

        parts = (gr.major_version(), gr.api_version(), gr.minor_version())
        platform = Platform(version=gr.version(), version_parts=parts, prefs=gr.prefs())
        platform.build_library()
    return platform


class Canvas:
    """A new flowgraph with Companion's default sample rate."""

    def __init__(self, platform):
        self.platform = platform
        self.graph = platform.make_flow_graph()
        self.graph.options_block.params["id"].set_value("canvas")
        self.graph.options_block.params["generate_options"].set_value("no_gui")
        self.add("variable", "samp_rate", value=32000)

    def add(self, key, name, **values):
        block = self.graph.new_block(key)
        for parameter, value in {"id": name, **values}.items():
            block.params[parameter].set_value(value)
        return block

    def add_terminated(self, kind, **values):
        """Add one of our blocks, named "block", with a null source or sink on each stream."""
        block = self.add(f"unlimited_{kind}", "block", **values)
        self.graph.rewrite()
        for index, port in enumerate(block.ports()):
            if port.domain == "stream":
                key = "blocks_null_sink" if port.is_source else "blocks_null_source"
                end = self.add(key, f"end_{index}", type=port.dtype, vlen=port.vlen)
                self.graph.connect(port, next(end.ports()))

    def errors(self):
        self.graph.rewrite()
        self.graph.validate()
        return "\n".join(self.graph.get_error_messages())

    def write(self, folder):
        assert not self.errors()
        self.platform.Generator(self.graph, str(folder)).write()
        return folder / "canvas.py"

    def build(self, folder):
        return load(self.write(folder)).canvas()


@pytest.fixture
def canvas(platform):
    return Canvas(platform)


def test_every_block_is_in_companion():
    blocks = [name for name in unlimited.__all__ if re.search(r"_[bcf]{1,2}$", name)]
    assert {name.rpartition("_")[0] for name in blocks} == set(KINDS)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("kind", KINDS)
def test_defaults_generate_a_block_that_runs_with_the_ports_drawn(canvas, tmp_path, kind, dtype):
    canvas.add_terminated(kind, type=dtype)
    graph = canvas.build(tmp_path)
    drawn = canvas.graph.get_block("block")
    for ports, signature in [
        (drawn.sinks, graph.block.input_signature()),
        (drawn.sources, graph.block.output_signature()),
    ]:
        assert [port.item_size for port in ports if port.domain == "stream"] == [
            signature.sizeof_stream_item(index) for index in range(signature.max_streams())
        ]
    sink = next(end for end in vars(graph).values() if type(end).__name__ == "null_sink")
    graph.start()
    try:
        wait_until(lambda: sink.nitems_read(0) > 100_000)
    finally:
        graph.stop()
        graph.wait()


def watch_until_locked(program):
    module = load(program)
    application = module.Qt.QApplication([])
    graph = module.canvas()

    def text():
        application.processEvents()
        return " ".join(label.text() for label in graph.findChildren(module.Qt.QLabel))

    before = text()
    graph.start()
    wait_until(lambda: "Settled" in text())
    graph.stop()
    graph.wait()
    return before


@pytest.mark.slow
@pytest.mark.parametrize("dtype", TYPES)
def test_the_status_widget_runs_with_its_defaults(canvas, tmp_path, dtype):
    canvas.graph.options_block.params["generate_options"].set_value("qt_gui")
    source = canvas.add("unlimited_folding_source", "source", type=dtype)
    unfolder = canvas.add("unlimited_unfolder", "unfolder", type=dtype)
    widget = canvas.add("unlimited_status_widget", "a_widget")
    sink = canvas.add("blocks_null_sink", "sink", type=dtype)
    canvas.graph.connect(source.sources[0], unfolder.sinks[0])
    canvas.graph.connect(unfolder.sources[0], sink.sinks[0])
    canvas.graph.connect(unfolder.sources[2], widget.sinks[0])
    assert "Waiting" in Workspace(tmp_path).call(watch_until_locked, canvas.write(tmp_path))


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("waveform", ["tone", "multitone", "chirp", "noise", "pulses"])
def test_source_and_unfolder_work_when_simply_wired_together(canvas, tmp_path, waveform, dtype):
    source = canvas.add("unlimited_folding_source", "source", type=dtype, waveform=waveform)
    unfolder = canvas.add("unlimited_unfolder", "unfolder", type=dtype)
    canvas.graph.connect(source.sources[0], unfolder.sinks[0])
    for name, port in [("truth", source.sources[1]), ("recovered", unfolder.sources[0])]:
        head = canvas.add("blocks_head", f"{name}_head", type=dtype, num_items=20_000)
        sink = canvas.add("blocks_vector_sink_x", name, type=dtype)
        canvas.graph.connect(port, head.sinks[0])
        canvas.graph.connect(head.sources[0], sink.sinks[0])
    graph = canvas.build(tmp_path)
    graph.run()

    error = np.subtract(graph.recovered.data(), graph.truth.data())[2000:]
    assert graph.unfolder.locked()
    assert np.abs(error - error[0]).max() < 0.02


MODEL = {
    "threshold": (1, 2),
    "bits": (8, None),
    "noise_rms": (0, 0.01),
    "seed": (0, 5),
    "hysteresis": (0, 0.1),
    "transient": (0, 0.2),
    "threshold_error": (0, 0.03),
    "offset": (0, 0.04),
    "iq_gain": (0, 0.05),
    "iq_phase": (0, 0.06),
    "jitter": (0, 0.07),
}
BAND = {"max_freq": (1000, 1500), "min_freq": (None, -200)}
LIVE = {
    "folder": {"threshold": (1, 2)},
    "quantizer": {"threshold": (1, 2), "bits": (8, 3)},
    "converter": MODEL,
    "folding_source": MODEL | BAND | {"amplitude": (10, 3), "waveform": ("tone", "noise")},
    "unfolder": BAND
    | {name: MODEL[name] for name in ["threshold", "bits", "noise_rms"]}
    | {"max_amplitude": (10, 20), "order": (None, 4), "adapt": (False, True)},
    "reconstructor": {"max_freq": (1000, 1500)},
    "encoder": {"threshold": (1, 2)},
    "decoder": {"threshold": (1, 2)},
    "lock_gate": {},
}


@pytest.mark.parametrize("kind", KINDS)
def test_variables_named_as_the_parameters_reach_the_block(canvas, tmp_path, kind):
    for name, (first, _) in LIVE[kind].items():
        canvas.add("variable", name, value=repr(first))
    canvas.add_terminated(kind, **{name: name for name in LIVE[kind]})
    graph = canvas.build(tmp_path)
    for name, (_, second) in LIVE[kind].items():
        getattr(graph, f"set_{name}")(second)
        assert getattr(graph.block, name)() == second


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in KINDS for name in LIVE[kind]])
def test_no_variable_aborts_the_program(canvas, tmp_path, kind, name):
    first, second = LIVE[kind][name]
    canvas.add("variable", "slider", value=repr(first))
    canvas.add_terminated(kind, **{name: "slider"})
    graph = canvas.build(tmp_path)
    before = getattr(graph.block, name)()
    graph.set_slider("absurd" if name == "adapt" else float("nan"))
    assert getattr(graph.block, name)() == before
    graph.set_slider(second)
    assert getattr(graph.block, name)() == second


def test_unfolder_settings_that_share_a_variable_change_together(canvas, tmp_path):
    canvas.add_terminated("unfolder", max_freq="samp_rate / 20")
    graph = canvas.build(tmp_path)
    # Either setting alone would put max_freq above samp_rate/2 on one of these steps.
    for samp_rate in [100, 1e6]:
        graph.set_samp_rate(samp_rate)
        assert (graph.block.samp_rate(), graph.block.max_freq()) == (samp_rate, samp_rate / 20)


def test_unfolder_takes_its_fixed_settings(canvas, tmp_path):
    canvas.add_terminated("unfolder", delay=300, method="search", start="rest", bits="")
    block = canvas.build(tmp_path).block
    assert (block.delay(), block.method(), block.bits()) == (300, "search", None)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        *((kind, "threshold", 0) for kind in KINDS if "threshold" in LIVE[kind]),
        *(
            (kind, "bits", 25)
            for kind in KINDS
            if kind not in {"folder", "lock_gate", "reconstructor"}
        ),
        ("converter", "hysteresis", 0.6),
        ("converter", "iq_phase", 1),
        ("folding_source", "waveform", "square"),
        ("folding_source", "max_freq", 16001),
        ("folding_source", "min_freq", 2000),
        ("unfolder", "max_freq", 16001),
        ("unfolder", "min_freq", -16001),
        ("unfolder", "max_amplitude", 1e8),
        ("unfolder", "noise_rms", -1),
        ("unfolder", "delay", -1),
        ("unfolder", "delay", "'soon'"),
        ("unfolder", "order", 65),
        ("reconstructor", "out_rate", 3000),
        ("reconstructor", "transition", 30000),
    ],
)
def test_a_value_out_of_range_shows_by_name(canvas, kind, name, value):
    anyway = {"if_infeasible": "run"} if kind == "unfolder" else {}
    canvas.add_terminated(kind, **{name: value}, **anyway)
    assert name in canvas.errors()


def test_the_delay_can_be_left_to_the_unfolder(canvas, tmp_path):
    canvas.add_terminated("unfolder", delay="'auto'")
    block = canvas.build(tmp_path).block
    assert block.delay() == unlimited.plan(1, 32000, 1600, 10, iq=True).settling_delay > 0
    assert (
        canvas.graph.get_block("block").params["delay"].name == f"Delay ({block.delay()} samples)"
    )


@pytest.mark.parametrize("left_out", ["None", ""])
def test_the_band_and_the_bound_can_be_left_out(canvas, tmp_path, left_out):
    canvas.add_terminated("unfolder", max_freq=left_out, max_amplitude=left_out)
    graph = canvas.build(tmp_path)
    graph.set_samp_rate(48e3)
    block = graph.block
    assert (block.samp_rate(), block.max_freq(), block.max_amplitude()) == (48e3, None, None)


def test_a_delay_too_short_for_the_fit_shows_by_name(canvas):
    canvas.add_terminated("unfolder", step_rms=0.1, max_freq=100, delay=0)
    assert "delay must be" in canvas.errors()


def saved_calibration(path, step, samp_rate=None):
    unlimited.Calibration(True, "", step, step / 2, 0.0, 0.0, 0.001, None, samp_rate).save(path)
    return str(path)


@pytest.mark.parametrize("dtype", TYPES)
def test_a_calibration_file_takes_the_thresholds_place(canvas, tmp_path, dtype):
    path = saved_calibration(tmp_path / "board.json", 0.5)
    canvas.add_terminated("unfolder", type=dtype, calibration=path)
    graph = canvas.build(tmp_path)
    graph.set_samp_rate(48e3)
    block = graph.block
    assert (block.threshold(), block.noise_rms(), block.samp_rate()) == (0.25, 0.001, 48e3)


def test_a_variable_can_name_a_calibration_or_none(canvas, tmp_path):
    canvas.add("variable", "calibration", value="''")
    canvas.add_terminated("unfolder", calibration="calibration")
    graph = canvas.build(tmp_path)
    for name, threshold in [(saved_calibration(tmp_path / "board.json", 3), 1.5), ("", 1)]:
        graph.set_calibration(name)
        assert graph.block.threshold() == threshold


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Lock cannot be expected where the signal is steepest")
@pytest.mark.parametrize("dtype", TYPES)
def test_a_filtered_chains_calibration_needs_no_other_setting(canvas, tmp_path, dtype):
    tone = 6.3 * np.sin(np.arange(40_000) / 377)
    folded = unlimited.convert(tone, 1, 16, anti_alias=0.45, headroom=0.5)
    unlimited.calibrate(folded, 32000).save(tmp_path / "card.json")
    canvas.add_terminated("unfolder", type=dtype, calibration=tmp_path / "card.json")
    block = canvas.build(tmp_path).block
    assert (block.method(), block.delay()) == ("fit", block.settling_delay())


def test_a_calibration_can_be_an_expression(canvas, tmp_path):
    path = saved_calibration(tmp_path / "board.json", 3)
    canvas.add("variable", "use", value="True")
    canvas.add_terminated("unfolder", calibration=f"{path!r} if use else ''")
    graph = canvas.build(tmp_path)
    assert graph.block.threshold() == 1.5
    graph.set_use(False)
    assert graph.block.threshold() == 1


def test_a_relative_path_is_checked_beside_the_flowgraph(canvas, tmp_path, monkeypatch):
    (tmp_path / "graphs").mkdir()
    (tmp_path / "board.json").write_text("{")
    monkeypatch.chdir(tmp_path)
    canvas.graph.grc_file_path = str(tmp_path / "graphs/canvas.grc")
    canvas.add_terminated("unfolder", calibration="board.json")
    assert not canvas.errors()
    (tmp_path / "board.json").rename(tmp_path / "graphs/board.json")
    assert "graphs/board.json" in canvas.errors()


def test_a_calibration_that_cannot_serve_shows_why(canvas, tmp_path):
    path = tmp_path / "board.json"
    canvas.add_terminated("unfolder", calibration=saved_calibration(path, 2, samp_rate=48e3))
    assert re.search("48000.*32000", canvas.errors())
    path.write_text("{")
    assert str(path) in canvas.errors()


def test_a_flowgraph_saved_with_the_first_release_runs(platform, tmp_path):
    canvas = Canvas(platform)
    canvas.graph.import_data(platform.parse_flow_graph(str(CHECKOUT / "tests/data/saved-0.1.grc")))
    graph = canvas.build(tmp_path)
    graph.run()
    assert graph.unfolder.delay() == 500
    np.testing.assert_allclose(graph.recovered.data()[500:], graph.truth.data()[:-500], atol=0.01)


HOPELESS = {"max_freq": "samp_rate / 8", "max_amplitude": 1000, "bits": 2}


@pytest.mark.parametrize("dtype", TYPES)
def test_an_infeasible_setting_shows_with_what_would_work(canvas, dtype):
    canvas.add_terminated("unfolder", type=dtype, **HOPELESS)
    advice = unlimited.plan(1, 32000, 4000, 1000, bits=2, iq=dtype == "complex").advice
    assert "What would work" in advice
    assert canvas.errors().startswith(f"Block - block - Unfolder(unlimited_unfolder):\n\t{advice}")


def test_an_infeasible_setting_can_be_run_anyway(canvas, tmp_path):
    canvas.add_terminated("unfolder", if_infeasible="run", **HOPELESS)
    with pytest.warns(unlimited.RecoveryWarning):
        assert canvas.build(tmp_path).block.bits() == 2


def test_a_block_just_placed_complains_only_of_its_open_ports(canvas):
    canvas.add("unlimited_unfolder", "block")
    canvas.errors()
    messages = {message for _, message in canvas.graph.iter_error_messages()}
    assert messages == {"Port is not connected."}
