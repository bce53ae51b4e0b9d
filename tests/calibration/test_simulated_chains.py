# SPDX-License-Identifier: GPL-3.0-or-later
"""A chain made with the converter model calibrates, and then unfolds to near its noise."""

import numpy as np
import pytest
from flowgraphs import run, take
from gnuradio import unlimited

NOISE, BAND, PEAK = 0.003, 0.005, 8
CONVERTER = {"threshold": 1, "bits": 14, "noise_rms": NOISE, "level_rms": 0.02, "level_seed": 5}
RADIO = {"anti_alias": 0.45}
SOUND_CARD = {"settling": 5, "overshoot": 0.2, "anti_alias": 0.45, "ac_coupling": 5e-5}


def excess(samples, truth):
    """The error of each rail over the converter's noise, in dB. No gain or offset is left out."""
    power = np.mean(np.abs(samples - truth) ** 2) / (2 if np.iscomplexobj(truth) else 1)
    return 10 * np.log10(power / NOISE**2)


def test_a_sound_card_on_arrays():
    k = np.arange(20_000)
    tone = 9.6 * np.sin(2 * np.pi * 3.7e-4 * k)
    x = 5 * np.sin(2 * np.pi * 0.0041 * k + 1) + 3 * np.sin(2 * np.pi * 0.0013 * k)
    model = CONVERTER | SOUND_CARD | {"offset": 0.1}
    found = unlimited.calibrate(unlimited.convert(tone, **model, seed=1))
    y = unlimited.convert(x, **model, seed=2)
    result = unlimited.unfold(y, calibration=found, samp_rate=1, max_freq=BAND, max_amplitude=PEAK)
    assert result.locked.mean() > 0.99
    assert excess(result.samples, unlimited.convert(x, 1e9, **SOUND_CARD)) < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "unfolder", "dtype", "filters", "ceiling"),
    [
        (unlimited.folding_source_f, unlimited.unfolder_ff, np.float32, {"settling": 7}, 1),
        # The trend of a rail's level errors looks like a gain, here 0.1%, and that stays in.
        (unlimited.folding_source_c, unlimited.unfolder_cc, np.complex64, RADIO, 3),
    ],
    ids=["a slow circuit", "a radio"],
)
def test_the_unfolder_gives_the_folding_sources_truth(source, unfolder, dtype, filters, ceiling):
    model = CONVERTER | filters
    [tone] = take(source("tone", 1, 3.7e-4, 9.6, **model, seed=1), 20_000, dtype)
    y, truth = take(source("noise", 1, BAND, PEAK, **model, seed=2), 20_000, dtype, ports=2)
    block = unfolder(
        calibration=unlimited.calibrate(tone), samp_rate=1, max_freq=BAND, delay="auto"
    )
    samples = run(block, y).samples[block.delay() :]
    assert block.locked()
    assert excess(samples, truth[: len(samples)]) < ceiling
