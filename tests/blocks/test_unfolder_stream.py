# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream contract, on real flowgraphs."""

import resource

import flowgraphs
import numpy as np
import pmt
import pytest
import records
from flowgraphs import CHUNKS, Tag
from gnuradio import blocks, gr, unlimited
from unfolding import case, lock_mask, make_block, run_aligned, run_block, stamp, statuses, wrong

METHODS = ["differences", "predict", "search"]


def troubled(iq, **options):
    """A record with outliers, NaN, a gap and a stretch of noise."""
    x, y, settings = case(length=12_000, iq=iq, **options)
    y[[3000, 4000, 4003]] = 0.1
    y[4500] = np.nan
    y[8000:8300] = np.random.default_rng(1).uniform(-1, 1, 300)
    gap = slice(6000, 6100)
    return np.delete(x, gap), np.delete(y, gap), settings


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        {"adapt": True},
        {"oversampling": 60},
        {"oversampling": 2.3, "bits": 4, "start": "rest"},
    ],
)
@pytest.mark.parametrize("delay", [0, 5, 700])
@pytest.mark.parametrize("iq", [False, True])
def test_output_does_not_depend_on_the_chunks(options, delay, iq):
    _, y, settings = troubled(iq, **options)
    tags = [Tag(5000, "rx_freq", 1e6), Tag(77, "note", 3)]
    first, *others = (run_block(y, tags, chunk, **settings, delay=delay) for chunk in CHUNKS)
    assert first.locked.any()
    for other in others:
        np.testing.assert_array_equal(other.samples, first.samples)
        assert other.tags == first.tags


@pytest.mark.parametrize("length", [0, 1, 2, 97, 8191])
@pytest.mark.parametrize("delay", [0, 50])
def test_as_many_come_out_as_go_in(length, delay):
    _, y, settings = case()
    run = run_block(y[:length], **settings, delay=delay)
    assert len(run.samples) == length
    assert np.isfinite(run.samples).all()
    assert run.tags[:1] == [Tag(0, "lock", False)][:length]


@pytest.mark.parametrize("delay", [0, 1, 300, 9000])
@pytest.mark.parametrize("chunk", [7, 4096])
def test_a_tag_stays_on_its_sample(delay, chunk):
    _, y, settings = case()
    marked = [0, 1, 4095, 4096, 10_000]
    run = run_block(y, [Tag(k, "note", k) for k in marked], chunk, **settings, delay=delay)
    notes = [tag for tag in run.tags if tag.key == "note"]
    assert [(tag.offset, tag.value) for tag in notes] == [(k + delay, k) for k in marked]
    np.testing.assert_allclose(records.modulo(run.samples[delay:]), y[: len(y) - delay], atol=1e-5)
    assert run.block.sample_delay(0) == run.block.delay() == delay


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("iq", [False, True])
def test_without_delay_lock_comes_soon_and_stays(method, iq):
    x, y, settings = case(iq=iq, method=method)
    run = run_block(y, **settings)
    (_, _, before), (at, _, after), *_ = run.tags
    assert (before, after) == (False, True)
    assert at < run.block.settling_delay()
    assert wrong(run, x) == 0
    assert [(s["lock"], s["reason"], s["offset"]) for s in run.status[:2]] == [
        (False, "acquiring", 0),
        (True, "locked", at),
    ]
    steps = [s["offset"] for s in run.status if s["reason"] == "baseline"]
    assert list(at + np.flatnonzero(~run.locked[at:])) == steps
    assert run.block.locked()
    assert run.block.margin() > 3
    assert (run.block.slips(), run.block.repaired(), run.block.method()) == (0, 0, method)


@pytest.mark.parametrize(
    ("oversampling", "peak", "bits"), [(8, 10, 6), (3.3, 100, 8), (9, 1000, 8)]
)
@pytest.mark.parametrize("seed", range(5))
def test_at_the_settling_delay_every_sample_is_right(oversampling, peak, bits, seed):
    x, y, settings = case(oversampling, peak, bits, seed=seed)
    run = run_aligned(y, **settings)
    assert run.locked.all()
    assert records.is_whole(run, x)


@pytest.mark.parametrize("frequency", [930, 700, 1000])
@pytest.mark.parametrize("phase", range(6))
def test_without_delay_a_tone_gets_the_constant_of_zero_mean(frequency, phase):
    x = 10 * np.sin(2 * np.pi * frequency / 48e3 * np.arange(5000) + phase)
    y = records.modulo(x).astype(np.float32)
    run = run_block(y, threshold=1, samp_rate=48e3, max_freq=1e3, max_amplitude=10)
    assert run.locked[300:].all()
    np.testing.assert_allclose(run.samples[run.locked], x[run.locked], atol=1e-4)


@pytest.mark.parametrize("iq", [False, True])
def test_with_no_band_and_no_bound_it_finds_strong_carriers(iq):
    x = 10 * np.exp(1j * np.outer(np.arange(30_000), [0.41, 1.37, -2.29]) + [1j, 2j, 0]).sum(axis=1)
    x = x if iq else x.real
    y = records.modulo(x, 8).astype(np.complex64 if iq else np.float32)
    first, other = (
        run_block(y, chunk=chunk, threshold=1, samp_rate=1, bits=8) for chunk in [None, 97]
    )
    assert first.locked[-15_000:].all()
    assert first.block.advice() == ""
    np.testing.assert_allclose(first.samples[-15_000:], x[-15_000:], atol=0.01)
    np.testing.assert_array_equal(other.samples, first.samples)


@pytest.mark.parametrize("iq", [False, True])
def test_the_second_output_holds_the_fold_counts(iq):
    _, y, settings = case(iq=iq)
    signal, counts = flowgraphs.run_ports(make_block(y, **settings), y, [y.dtype, np.int32])
    folds = counts.samples @ [1, 1j] if iq else counts.samples
    np.testing.assert_array_equal(signal.samples, (y + 2 * folds).astype(y.dtype))
    assert counts.tags == signal.tags


@pytest.mark.slow
def test_a_hundred_million_samples_bring_no_slip_no_drift_and_no_growth():
    rate = unlimited.plan(1, 8, 1, 10, 5, noise_rms=0.01, method="predict").min_samp_rate
    x, _, _ = case(rate / 2, length=1 << 16)
    count, kept = 1526 * len(x), len(x)
    # Fresh noise ahead of the converter keeps the errors from repeating with the signal.
    converter = unlimited.converter_ff(1, bits=5, noise_rms=0.01)
    block = unlimited.unfolder_ff(1, rate, 1, 10, 5, noise_rms=0.01, method="predict", delay=4096)
    graph, sink = gr.top_block(), flowgraphs.Sink(block, np.float32)
    graph.connect(flowgraphs.source(x, repeat=True), converter, block)
    graph.connect(
        block, blocks.head(4, count + 4096), blocks.skiphead(4, count + 4096 - kept), sink.block
    )
    graph.start()
    flowgraphs.wait_until(lambda: block.nitems_read(0) > 1e6)
    early = resident_bytes()
    graph.wait()
    assert resident_bytes() - early < 8e6
    assert (block.slips(), block.locked()) == (0, True)
    assert abs(sink.stream().samples - x).max() < 0.1


def resident_bytes():
    with open("/proc/self/statm") as statm:  # noqa: PTH123
        return int(statm.read().split()[1]) * resource.getpagesize()


RATE = 1e6
START = [stamp(0, 0.998), Tag(0, "rx_rate", RATE), Tag(0, "rx_freq", 1e8)]


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        ([stamp(5000, 0.998 + 5000 / RATE)], None),
        (
            [
                stamp(5000, 0.998 + 5000 / RATE),
                Tag(5000, "rx_freq", 1e8),
                Tag(5000, "rx_rate", RATE),
            ],
            None,
        ),
        ([Tag(5000, "rx_time", "noon"), Tag(5000, "rx_freq", "high")], None),
        ([stamp(5000, 0.998 + 5001 / RATE)], "gap"),
        ([stamp(5000, 0.5)], "gap"),
        ([stamp(5000, 0.998), stamp(9000, 0.998 + 9000 / RATE)], None),
        ([stamp(5000, 0.998), stamp(9000, 0.998 + 4000 / RATE)], None),
        ([stamp(3000, 0.998), stamp(5000, 0.998 + 5001 / RATE)], "gap"),
        ([Tag(5000, "rx_rate", RATE), Tag(5000, "rx_freq", 1e8)], "gap"),
        ([Tag(5000, "rx_freq", 1e8), Tag(5001, "rx_rate", RATE)], None),
        ([Tag(5000, "gap", True)], "gap"),
        ([Tag(5000, "rx_freq", 1.1e8)], "retune"),
        ([Tag(5000, "rx_rate", 2 * RATE)], "retune"),
    ],
)
@pytest.mark.parametrize("delay", [0, 1000])
def test_radio_tags_restart_acquisition_only_at_a_break(tags, reason, delay):
    _, y, settings = case()
    settings |= {"samp_rate": RATE, "max_freq": RATE / 16}
    run = run_block(y, START + tags, **settings, delay=delay)
    drops = [(s["offset"], s["reason"]) for s in run.status[1:] if not s["lock"]]
    assert drops == ([(5000 + delay, reason)] if reason else [])
    assert run.locked[-10_000:].all()
    assert run.block.slips() == 0


def stream_with(y, block, action):
    """Repeat `y` through the block and act once it has locked. Return output, lock and status."""
    graph, sink, inbox = gr.top_block(), flowgraphs.Sink(block, y.dtype), blocks.message_debug()
    graph.connect(flowgraphs.source(y, repeat=True), blocks.throttle(4, 500e3), block, sink.block)
    graph.msg_connect(block, "status", inbox, "store")
    graph.start(512)
    try:
        flowgraphs.wait_until(block.locked)
        action()
        enough = block.nitems_read(0) + 20_000
        flowgraphs.wait_until(lambda: sink.block.nitems_read(0) > enough)
    finally:
        graph.stop()
        graph.wait()
    samples, tags = sink.stream()
    reasons = [status["reason"] for status in statuses(inbox)]
    return samples, lock_mask(tags, len(samples)), reasons


@pytest.mark.parametrize("delay", [0, 1000])
@pytest.mark.parametrize(
    ("action", "reason"),
    [
        (lambda b: b.to_basic_block()._post(pmt.intern("reset"), pmt.PMT_T), "reset"),
        (lambda b: b.set_method("differences"), None),
        (lambda b: b.set_max_amplitude(30), None),
        (lambda b: b.configure(samp_rate=0.01, max_freq=0.01 / 15, bits=None), None),
        (lambda b: b.set_bits(6.0), None),
    ],
)
def test_a_change_while_running_loses_no_sample_and_only_a_reset_breaks_lock(action, reason, delay):
    x, y, settings = case(length=4096)
    block = make_block(y, **settings, delay=delay)
    samples, locked, reasons = stream_with(y, block, lambda: action(block))
    assert reasons == ["acquiring", "locked", *([reason, "locked"] if reason else [])]
    truth = np.resize(x, len(samples) - delay)
    np.testing.assert_allclose(records.modulo(samples[delay:]), np.resize(y, len(truth)), atol=1e-5)
    assert (
        records.locked_but_wrong(records.fold_errors(samples[delay:], truth), locked[delay:]) == 0
    )


def test_a_real_converters_capture_comes_out_right(shared_data):
    reference, y = np.loadtxt(
        shared_data / "hardware/two_tone_100k.csv", delimiter=",", skiprows=1
    ).T
    truth = y + 0.8 * np.round((reference - y + 0.18) / 0.8)
    settings = {"samp_rate": 100e3, "max_freq": 8e3, "max_amplitude": 2.4, "noise_rms": 0.015}
    for method in ["auto", *METHODS]:
        for run in (unlimited.unfold, run_aligned):
            result = run(y.astype(np.float32), threshold=0.4, method=method, **settings)
            assert records.is_whole(result, truth, 0.4), (method, run)
