# SPDX-License-Identifier: GPL-3.0-or-later
"""The block with a calibration, behind GNU Radio's own decimating filter."""

import numpy as np
import pytest
from flowgraphs import CHUNKS, Tag, run
from gnuradio import filter, unlimited  # noqa: A004
from live import Stepped
from unfolding import lock_mask, run_aligned, run_block

DECIMATION, NOISE = 32, 0.003
BAND = {"samp_rate": 48e3, "max_freq": 200}


def decimated(fine):
    taps = filter.firdes.low_pass(1, DECIMATION, 0.4, 0.15)
    return run(filter.fir_filter_fff(DECIMATION, taps), fine).samples[100:]


def capture(*tones, length):
    """The folded and the true samples of a sum of (amplitude, Hz)."""
    t = np.arange((length + 100) * DECIMATION) / DECIMATION / BAND["samp_rate"]
    x = sum(amplitude * np.sin(2 * np.pi * hertz * t) for amplitude, hertz in tones)
    noise = np.random.default_rng(length).normal(0, NOISE, length).astype(np.float32)
    return decimated(unlimited.fold(x, 1)) + noise, decimated(x)


@pytest.fixture(scope="module")
def found():
    return unlimited.calibrate(capture((7.6, 23), length=12_000)[0], samp_rate=48e3)


@pytest.fixture(scope="module")
def signal():
    return capture((3, 191), (2.5, 73), length=9000)


def rms(error):
    return np.sqrt(np.mean(error**2))


@pytest.mark.parametrize("settings", [BAND, {}])
def test_a_calibration_file_is_all_that_it_needs(found, signal, settings, tmp_path):
    y, x = signal
    found.save(tmp_path / "chain.json")
    result = run_aligned(y, calibration=tmp_path / "chain.json", **settings)
    assert result.block.method() == "fit"
    assert (result.block.threshold(), result.block.samp_rate()) == (found.threshold, 48e3)
    assert result.locked.mean() > 0.99
    assert rms((result.samples - x)[result.locked]) < 1.2 * NOISE


def test_neither_output_nor_tags_depend_on_the_chunks(found, signal):
    y = np.delete(signal[0], slice(4000, 4100))
    tags = [Tag(77, "note", 3), Tag(4000, "rx_freq", 1e6)]
    first, *others = (
        run_block(y, tags, chunk, calibration=found, **BAND, delay="auto") for chunk in CHUNKS
    )
    assert Tag(77 + first.block.delay(), "note", 3) in first.tags
    assert (4000 + first.block.delay(), "retune") in [
        (s["offset"], s["reason"]) for s in first.status
    ]
    for other in others:
        np.testing.assert_array_equal(other.samples, first.samples)
        assert other.tags == first.tags


def test_it_can_be_calibrated_while_it_runs(found, signal):
    y, x = signal
    block = unlimited.unfolder_ff(1, **BAND, max_amplitude=6, noise_rms=NOISE, delay=3000)
    with Stepped(block) as live:
        live.play(y[:1000])
        block.set_calibration(found)
        after = live.play(y[1000:])
    locked = lock_mask(after.tags, 8000)[3000:]
    assert locked.mean() > 0.95
    assert rms((after.samples[3000:] - x[1000:6000])[locked]) < 1.2 * NOISE


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"delay": 0}, "^delay must be"),
        ({"samp_rate": 44.1e3}, "48000.*44100"),
        ({"threshold": 2}, "^threshold must be"),
    ],
)
def test_settings_that_contradict_it_are_refused(found, settings, message):
    with pytest.raises(ValueError, match=message):
        unlimited.unfolder_ff(calibration=found, **{"delay": "auto"} | settings)


def test_step_rms_takes_out_folds_of_random_size():
    rng, k = np.random.default_rng(0), np.arange(4000)
    x = 3 * np.sin(0.021 * k) + 2 * np.sin(0.013 * k)
    steps = np.diff(np.round(x / 2), prepend=0) * rng.uniform(1.8, 2.2, len(x))
    y = (x - np.cumsum(steps) + rng.normal(0, NOISE, len(x))).astype(np.float32)
    settings = {"threshold": 1, "noise_rms": NOISE, "max_amplitude": 5, "step_rms": 0.12}
    result = run_aligned(y, **BAND, **settings)
    assert result.locked.mean() > 0.99
    # The errors of the fitted sizes add up, so the output wanders a little.
    assert rms(result.samples - x) < 0.05 < rms(y + 2 * np.round(x / 2) - x) / 4
