# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate and gaps that a time column gives, when its times are rounded or uneven."""

import numpy as np
import pytest
from commands import read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def table(times, form=".12g", header="time,v\n"):
    return header + "".join(f"{time:{form}},{k % 7}\n" for k, time in enumerate(times))


@pytest.mark.parametrize(
    ("rate", "form", "count"),
    [
        (48000, ".5f", 600),
        (44100, ".5f", 2000),
        (22050, ".6f", 500),
        (360, ".3f", 1000),
        (48000, ".4e", 20_000),
        (1 / 3e-6, ".6f", 64),
    ],
)
def test_rounded_times_give_the_rate_that_was_rounded(saved, rate, form, count):
    result = read(saved(table(np.arange(count) / rate, form)))
    assert (result.samp_rate, result.gaps) == (pytest.approx(rate, rel=1e-8), [])


def test_a_gap_shows_among_rounded_times(saved):
    with pytest.warns(UserWarning, match="after 300 samples"):
        result = read(saved(table(np.r_[:300, 301:900] / 48000, ".5f")))
    assert (result.samp_rate, result.gaps) == (48000, [300])


def test_single_precision_times(tmp_path):
    times = np.float32(np.arange(50_000) / 48000 + 100)
    np.savez(tmp_path / "a.npz", t=times, v=np.arange(50_000) % 7)
    result = read(tmp_path / "a.npz")
    assert (result.samp_rate, result.gaps) == (48000, [])


@pytest.mark.parametrize("rate", [96000, 102400])
def test_times_with_one_digit_a_step_give_their_trend_and_a_warning(saved, rate):
    with pytest.warns(UserWarning, match="too few digits"):
        result = read(saved(table(np.arange(3000) / rate, ".5f")))
    assert (result.samp_rate, result.gaps) == (rate, [])


def test_samples_lost_at_regular_intervals_are_gaps_if_the_digits_show_it(saved):
    with pytest.warns(UserWarning, match="gaps"):
        result = read(saved(table(np.delete(np.arange(500), np.s_[100::100]) / 1e3, ".6f")))
    assert (result.samp_rate, result.gaps) == (1e3, [100, 199, 298, 397])


def test_times_that_contradict_the_header_win_with_a_warning(saved):
    path = saved(table(np.arange(50) / 1e6, header="Sample rate: 1 GS/s\ntime,v\n"))
    with pytest.warns(UserWarning, match=r"1000000, though the header says 1e\+09"):
        assert read(path).samp_rate == 1e6


def test_a_missing_first_time_follows_from_the_next(saved):
    assert read(saved(table([np.nan, *np.arange(9, 40) / 8]))).start_time == 1


def test_an_unknown_unit_is_named(saved):
    with pytest.warns(UserWarning, match="'days', is taken for seconds"):
        read(saved(table(np.arange(50) / 8, header="Time (days),v\n")))


STEPS = {
    "adaptive": np.random.default_rng(0).uniform(0.1, 4, 200),
    "a few short steps": np.r_[[0.01, 0.1, 0.3], np.ones(200)],
    "within a third": np.random.default_rng(0).uniform(0.7, 1.3, 200),
    "only late": np.r_[np.ones(5000), np.random.default_rng(0).uniform(0.1, 4, 2000)],
}


@pytest.mark.parametrize("header", ["time,V(out)\n", ""])
@pytest.mark.parametrize("steps", STEPS)
def test_uneven_steps_are_not_taken_without_a_word(saved, steps, header):
    with pytest.warns(UserWarning, match="uneven|jumps|taken for seconds") as said:
        read(saved(table(np.cumsum(STEPS[steps]) * 1e-6, ".15e", header)), columns="2")
    assert any("uneven" in str(warning.message) for warning in said)
