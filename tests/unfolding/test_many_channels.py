# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of any shape, threads, pickling and Dask."""

import dataclasses
import pickle

import flowgraphs
import numpy as np
import pytest
import records
from gnuradio import unlimited
from gnuradio.unlimited import _native
from manual import ROOT, python_blocks

SETTINGS = {"threshold": 1, "samp_rate": 16, "max_freq": 1, "max_amplitude": 10, "bits": 8}
ARRAYS = ("samples", "folds", "locked", "repaired")


def channels(count, length=1024, iq=False):
    rng, band = np.random.default_rng(0), records.lowpass(8, iq)
    x = np.array([records.scaled(records.noise(rng, band, length, iq), 9) for _ in range(count)])
    return x, records.modulo(x, 8)


def assert_same(a, b):
    for name in (*ARRAYS, "slips", "margin", "advice", "settings"):
        np.testing.assert_equal(getattr(a, name), getattr(b, name))


@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_time_may_run_along_any_axis(axis, iq):
    x, y = (np.moveaxis(a.reshape(2, 3, -1), -1, axis) for a in channels(6, iq=iq))
    result = unlimited.unfold(np.ascontiguousarray(y), **SETTINGS, axis=axis)
    np.testing.assert_allclose(result.samples, x, rtol=0, atol=0.006)
    np.testing.assert_array_equal(result.folds, np.round((x - y) / 2))
    assert result.locked.shape == result.repaired.shape == y.shape
    assert result.locked.all()
    assert result.slips.shape == result.margin.shape == (2, 3)


def test_each_channel_is_as_if_alone_with_any_number_of_workers():
    _, y = channels(21)
    y[4, 300] = np.nan
    y[17, 500:600] = np.random.default_rng(1).uniform(-1, 1, 100)
    with pytest.warns(unlimited.RecoveryWarning, match=r"1 of 21 channels .* channel \[17\]"):
        first, *others = (unlimited.unfold(y, **SETTINGS, axis=1, workers=n) for n in (1, 2, 5, -1))
    for other in others:
        assert_same(other, first)
    with pytest.warns(unlimited.RecoveryWarning):
        alone = [unlimited.unfold(row, **SETTINGS) for row in y]
    for name in (*ARRAYS, "slips", "margin"):
        np.testing.assert_array_equal(getattr(first, name), [getattr(one, name) for one in alone])
    assert np.argwhere(first.repaired[:17]).tolist() == [[4, 300]]
    assert np.flatnonzero(first.slips).tolist() == [17]


@pytest.mark.parametrize("shape", [(0, 50), (3, 0), (0,)])
def test_an_empty_array_gives_an_empty_result(shape):
    result = unlimited.unfold(np.empty(shape), **SETTINGS, axis=-1)
    assert [getattr(result, name).shape for name in ARRAYS] == [shape] * 4


@pytest.mark.parametrize(
    ("name", "value"), [("axis", 2), ("axis", 0.5), ("workers", 0), ("workers", "all")]
)
def test_a_wrong_axis_or_number_of_workers_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        unlimited.unfold(np.zeros((2, 8)), **SETTINGS, **{"axis": 1, name: value})


def test_equal_settings_are_designed_once(monkeypatch):
    designs, prepare = [], _native.Prepared
    monkeypatch.setattr(_native, "Prepared", lambda *a: designs.append(a) or prepare(*a))
    _, y = channels(3)
    settings = SETTINGS | {"max_amplitude": 10.0625}
    unlimited.unfold(y, **settings, axis=1)
    for row in y:
        unlimited.unfold(row, **settings)
    assert len(designs) == 1
    unlimited.unfold(y[0], **settings | {"bits": 7})
    assert len(designs) == 2


@pytest.mark.parametrize("iq", [False, True])
def test_a_result_pickles_and_is_a_plain_dataclass(iq):
    x, y = channels(2, iq=iq)
    result = unlimited.unfold(y, **SETTINGS, axis=1)
    copy = pickle.loads(pickle.dumps(result))
    assert_same(copy, result)
    np.testing.assert_array_equal(dataclasses.asdict(copy)["folds"], np.round((x - y) / 2))
    made = unlimited.Unfolded(*(getattr(result, name) for name in ARRAYS), "predict", 3, 0, 1.0)
    assert made.folds is result.folds
    assert dataclasses.replace(made, order=4).folds is result.folds
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.folds = None


def test_the_manuals_dask_sample_runs_on_a_cluster(tmp_path):
    from distributed import Client, Nanny, Scheduler, SpecCluster

    (sample,) = (code for code in python_blocks(ROOT / "docs/python.md") if "dask" in code)
    # LocalCluster would open its workers' status pages on every interface.
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = {"cls": Nanny, "options": {**local, "nthreads": 1, "local_directory": str(tmp_path)}}
    with (
        SpecCluster({0: worker, 1: worker}, {"cls": Scheduler, "options": local}) as cluster,
        Client(cluster) as client,
    ):
        names = {}
        exec(sample, names)
        y, settings = names["y"][:3], names["settings"]
        remote = client.submit(unlimited.unfold, y, **settings, axis=-1).result()
        loaded = client.run(lambda: "gnuradio.unlimited" in __import__("sys").modules)
    np.testing.assert_allclose(names["recovered"], names["x"], rtol=0, atol=0.005)
    assert_same(remote, unlimited.unfold(y, **settings, axis=-1))
    assert any(loaded.values())


@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("bits", [None, 12])
def test_each_channel_gets_its_own_threshold_and_centre(iq, bits):
    x, _ = channels(4, 8000, iq)
    thresholds, centres = [1, 0.994, 1.008, 0.5], [0, 0.05, -0.1, 0]
    rows = zip(x, thresholds, centres, strict=True)
    y = np.array([unlimited.convert(row, at, bits, 0.002, offset=off) for row, at, off in rows])
    result = unlimited.unfold(y.reshape(2, 2, -1), axis=2)
    np.testing.assert_allclose(np.ravel(result.settings["threshold"]), thresholds, rtol=5e-4)
    np.testing.assert_allclose(np.real(result.settings["centre"]).ravel(), centres, atol=0.005)
    assert (result.samples.reshape(4, -1) - x).real.std(axis=1).max() < 0.003
    again = unlimited.unfold(y.reshape(2, 2, -1), axis=2, **result.settings)
    np.testing.assert_array_equal(again.samples, result.samples)


def test_channels_that_are_alike_share_one_threshold():
    assert unlimited.unfold(channels(5, 4000)[1], axis=1).settings["threshold"] == 1


def test_settings_for_other_channels_are_refused():
    with pytest.raises(ValueError, match=r"centre must be one value, .* there are 3, not 2"):
        unlimited.unfold(channels(3)[1], **SETTINGS, centre=[0, 1], axis=1)


def test_too_large_a_threshold_is_noticed_behind_a_quiet_channel_and_in_streams():
    k = np.arange(12_000)
    y = unlimited.convert(8 * np.sin(0.05 * k), 1, 8)
    with pytest.warns(unlimited.RecoveryWarning, match=r"In channel \[1\]: Do not trust"):
        unlimited.unfold([0.2 * np.sin(0.05 * k), y], 3, axis=1)
    stream = unlimited.ChunkedUnfolder(y.dtype, 3)
    stream.process(y)
    assert stream.advice().endswith("threshold=1.")
    block = unlimited.unfolder_ff(3, 1)
    flowgraphs.run(block, y)
    assert block.advice().endswith("threshold=1.")


def test_without_advice_a_failure_is_not_examined(monkeypatch):
    monkeypatch.delattr(_native, "Evidence")
    noise = np.random.default_rng(0).uniform(-1, 1, 3000)
    result = unlimited.unfold(noise, **SETTINGS, advice=False)
    assert (result.locked.any(), result.advice, result.findings) == (False, "", ())


@pytest.mark.parametrize("axis", [0, 1])
def test_convert_and_reconstruct_take_an_axis(axis):
    x = channels(3)[0]
    flaws = {"noise_rms": 0.01, "level_rms": 0.01}
    y = unlimited.convert(np.moveaxis(x, 1, axis), 1, **flaws, axis=axis)
    alone = [unlimited.convert(x[n], 1, **flaws, seed=n, level_seed=n) for n in range(3)]
    np.testing.assert_array_equal(np.moveaxis(y, axis, 1), alone)
    slower = unlimited.reconstruct(np.moveaxis(x, 1, axis), 16, 1, 4, axis=axis)
    alone = [unlimited.reconstruct(row, 16, 1, 4) for row in x]
    np.testing.assert_array_equal(np.moveaxis(slower, axis, 1), alone)
    assert unlimited.reconstruct(np.empty((0, 100)), 16, 1, 4, axis=1).shape == (0, 25)
