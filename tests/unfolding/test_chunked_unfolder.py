# SPDX-License-Identifier: GPL-3.0-or-later
"""ChunkedUnfolder, for programs that have no flowgraph."""

import numpy as np
import pytest
from gnuradio import unlimited
from unfolding import case


def joined(unfolder, chunks, name="samples"):
    parts = [*map(unfolder.process, chunks), unfolder.finish()]
    return np.concatenate([getattr(part, name) for part in parts])


@pytest.mark.parametrize("iq", [False, True])
def test_the_output_lines_up_however_the_input_is_cut(iq):
    x, y, settings = case(bits=8, iq=iq)
    cuts = np.split(y, [0, 1, 1, 300, 301, 9000])
    whole, cut = (joined(unlimited.ChunkedUnfolder(y.dtype, **settings), c) for c in ([y], cuts))
    np.testing.assert_array_equal(cut, whole)
    np.testing.assert_allclose(cut, x, rtol=0, atol=0.006)
    assert cut.dtype == y.dtype


def test_it_holds_back_as_many_samples_as_its_delay():
    _, y, settings = case()
    unfolder = unlimited.ChunkedUnfolder(y.dtype, **settings)
    assert unfolder.delay == unlimited.plan(**settings).settling_delay
    assert len(unfolder.process(y).samples) == len(y) - unfolder.delay
    at_once = unlimited.ChunkedUnfolder(y.dtype, **settings, delay=0)
    assert len(at_once.process(y[:5]).samples) == 5


def test_integer_codes_about_a_centre():
    x, y, settings = case(bits=8)
    codes = np.round(128 * y + 127.5).astype(np.uint8)
    settings.update(threshold=128, max_amplitude=1280, centre=127.5)
    samples = joined(unlimited.ChunkedUnfolder(codes.dtype, **settings), np.split(codes, 4))
    np.testing.assert_allclose(samples, 128 * x, rtol=0, atol=0.51)


def test_a_declared_gap_is_no_slip():
    x, y, settings = case(bits=8)
    unfolder = unlimited.ChunkedUnfolder(y.dtype, **settings)
    first = unfolder.process(y[:9000])
    unfolder.restart()
    samples = np.concatenate([first.samples, joined(unfolder, [y[9137:]])])
    # One unlocked sample parts the two runs.
    np.testing.assert_allclose(np.delete(samples, 9000), np.r_[x[:9000], x[9138:]], atol=0.005)
    assert unfolder.slips == 0
    assert unfolder.advice() == ""


def test_the_advice_is_that_for_the_whole_record_even_if_the_buffer_is_reused():
    _, y, settings = case(peak=40, bits=8, length=30_000)
    settings["threshold"] = 1.3
    unfolder, buffer = unlimited.ChunkedUnfolder(y.dtype, **settings), np.empty(100, y.dtype)
    for chunk in y.reshape(-1, 100):
        buffer[:] = chunk
        unfolder.process(buffer)
    with pytest.warns(unlimited.RecoveryWarning, match="threshold=1[.,]"):
        assert "The threshold is wrong" in unfolder.finish().advice


def test_misuse_is_refused():
    _, y, settings = case(length=2000)
    unfolder = unlimited.ChunkedUnfolder(y.dtype, **settings)
    with pytest.raises(ValueError, match="y must be real"):
        unfolder.process(y + 1j)
    with pytest.raises(ValueError, match="one-dimensional"):
        unfolder.process(y.reshape(2, -1))
    unfolder.finish()
    with pytest.raises(ValueError, match="finished"):
        unfolder.process(y)
    with pytest.raises(ValueError, match=r"^threshold must be"):
        unlimited.ChunkedUnfolder(y.dtype)
    with pytest.raises(TypeError, match="workers"):
        unlimited.ChunkedUnfolder(y.dtype, **settings, workers=2)
