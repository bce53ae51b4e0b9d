# SPDX-License-Identifier: GPL-3.0-or-later
"""In a program that grcc wrote, settings that share a variable change together."""

import sys

import numpy as np
import pytest
import yaml
from companion import Workspace, load
from gnuradio import unlimited

LENGTH = 6000
FLOAT = {"type": "float"}
MODEL = {"threshold": "threshold", "hysteresis": "threshold / 4", "bits": "None"}
FRONT_END = {"settling": 3, "overshoot": 0.2, "anti_alias": 0.45, "ac_coupling": 1e-3}
FRONT_END |= {"level_rms": 0.01, "level_seed": 4, "headroom": 0.5, "slew_rate": 3.0}
MODEL |= {name: f"{name} * real_circuit" for name in FRONT_END}
BLOCKS = {
    "samp_rate": ("variable", {"value": "1e6"}),
    "threshold": ("variable", {"value": "1"}),
    "real_circuit": ("variable", {"value": "0"}),
    **{name: ("variable", {"value": repr(value)}) for name, value in FRONT_END.items()},
    "source": ("unlimited_folding_source", FLOAT | MODEL | {"waveform": "tone"}),
    "centre": ("variable", {"value": "1000"}),
    "low": ("variable", {"value": "centre - 100"}),
    "high": ("variable", {"value": "centre + 100"}),
    "unfolder": ("unlimited_unfolder", FLOAT | {"min_freq": "low", "max_freq": "high"}),
    "converter": ("unlimited_converter", FLOAT | MODEL),
    "reconstructor": ("unlimited_reconstructor", FLOAT),
}
OUTPUTS = {
    "folded": ("source", "0"),
    "truth": ("source", "1"),
    "converted": ("converter", "0"),
    "filtered": ("reconstructor", "0"),
    "unfolded": ("unfolder", "0"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    blocks = dict(BLOCKS)
    connections = [["source", "1", name, "0"] for name in ("converter", "reconstructor")]
    connections.append(["source", "0", "unfolder", "0"])
    for name, port in OUTPUTS.items():
        blocks[f"{name}_head"] = "blocks_head", FLOAT | {"num_items": str(LENGTH)}
        blocks[name] = "blocks_vector_sink_x", FLOAT
        connections += [[*port, f"{name}_head", "0"], [f"{name}_head", "0", name, "0"]]
    flowgraph = {
        "options": {"parameters": {"id": "shared", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            {"name": name, "id": key, "parameters": parameters, "states": {}}
            for name, (key, parameters) in blocks.items()
        ],
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    folder = tmp_path_factory.mktemp("shared")
    (folder / "shared.grc").write_text(yaml.safe_dump(flowgraph))
    Workspace(folder).run("grcc", "-o", folder, "shared.grc")
    return folder


@pytest.fixture(scope="module")
def program(folder):
    return load(folder / "shared.py").shared


@pytest.mark.parametrize("rates", [[48e3], [48e3, 20e6], [100, 1e6, 8e3]], ids=str)
def test_the_band_follows_the_sample_rate(program, rates):
    graph = program()
    for rate in rates:
        graph.set_samp_rate(rate)
        for block in (graph.source, graph.reconstructor):
            assert (block.samp_rate(), block.max_freq()) == (rate, rate / 20)
    graph.run()
    truth = np.array(graph.truth.data())
    assert abs(np.fft.rfft(truth)[LENGTH // 20]) == pytest.approx(10 * LENGTH / 2, rel=1e-4)
    np.testing.assert_allclose(graph.filtered.data()[400:], truth[400:], atol=1e-4)


@pytest.mark.parametrize("thresholds", [[0.1], [0.1, 3]], ids=str)
def test_hysteresis_follows_the_threshold(program, thresholds):
    graph = program()
    for threshold in thresholds:
        graph.set_threshold(threshold)
    graph.run()
    expected = unlimited.convert(np.float32(graph.truth.data()), threshold, None, 0, threshold / 4)
    np.testing.assert_array_equal(graph.folded.data(), expected)
    np.testing.assert_array_equal(graph.converted.data(), expected)


def test_the_front_end_reaches_both_blocks(program):
    graph = program()
    graph.set_real_circuit(1)
    for block in (graph.source, graph.converter):
        assert {name: getattr(block, name)() for name in FRONT_END} == FRONT_END


def test_a_band_moves_through_two_variables(program):
    graph = program()
    for centre in [9000, 2000]:
        graph.set_centre(centre)
        assert (graph.unfolder.min_freq(), graph.unfolder.max_freq()) == (
            centre - 100,
            centre + 100,
        )


def test_held_settings_are_said_once_until_they_are_valid(folder):
    moves = "[g.set_low(low) for low in (2000, 3000, 4000, 500, 5000)]"
    code = f"import shared; g = shared.shared(); {moves}; print('at', g.unfolder.min_freq())"
    output = Workspace(folder).run(sys.executable, "-c", code)
    assert output.count("settings are held") == 2
    assert "at 500" in output
