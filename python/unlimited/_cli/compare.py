# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate a modulo converter beside a conventional one, on a file or beside a blocker."""

from __future__ import annotations

import argparse
import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._compare import signals
from .._compare.circuits import Board, Model
from .._compare.sweep import usual_values
from .._compare.trial import METHODS, Setting
from .._unfold.finding import peak_of
from . import comparison, file_options, options
from .options import UsageError, flag

_MOST_SAMPLES = 1 << 17
_SWEPT = {"threshold": "threshold", "rate": "samp_rate", "bits": "bits", "noise": "noise_rms"}
_FLAWS = {
    "hysteresis": "a fold moves the output by this much less",
    "transient": "samples that a fold takes, up to 1",
    "threshold_error": "share by which the threshold is off",
    "level_rms": "each fold level's own error",
    "slew_rate": "the most that the folded signal moves in a sample",
    "settling": "samples until a step is within 1%%",
    "overshoot": "ringing, as a share of the step",
    "anti_alias": "a filter's cut-off over the sample rate",
    "ac_coupling": "a high-pass corner over the sample rate",
    "offset": "added to each rail",
    "iq_gain": "share by which the Q rail is larger",
    "iq_phase": "radians by which Q leans towards I",
    "jitter": "rms error of the sampling instant, in samples",
    "headroom": "share by which the quantizer's range is wider",
}
_IN_SIGNAL_UNITS = ("hysteresis", "level_rms", "slew_rate", "offset")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    file_options.add_input(parser, optional=True)
    names = "threshold", "samp_rate", "max_freq", "min_freq", "bits", "noise_rms", "calibration"
    options.add_settings(parser, names)
    add = parser.add_argument_group("the signal").add_argument
    add(
        "--max-amplitude",
        "--peak",
        type=options.positive,
        metavar="X",
        help="scale it to this peak (default: the file's own, or 1)",
    )
    add(
        "--wanted",
        type=options.listed(options.quantity),
        metavar="LOW,HIGH",
        help="the band in which the SNR counts",
    )
    add(
        "--blocker-db",
        type=options.quantity,
        metavar="DB",
        help="with no file: the blocker's power over the wanted channel's (default: 50)",
    )
    add = parser.add_argument_group(
        "the circuit's flaws, at --threshold and --samp-rate"
    ).add_argument
    for name, meaning in _FLAWS.items():
        add(flag(name), type=options.quantity, metavar="X", help=meaning)
    add = parser.add_argument_group("the trials").add_argument
    add("--sweep", choices=_SWEPT, help="what to vary (default: the threshold, unless it is given)")
    add("--values", type=options.listed(options.quantity), metavar="A,B,…", help="those to try")
    add("--methods", default="auto", metavar="A,B,…", help=f"all, or some of {', '.join(METHODS)}")
    add("--seed", type=options.whole, default=0, metavar="N", help="fixes signal, noise and levels")
    add("--plot", metavar="FILE", help="draw the result, as .png, .svg or .pdf")
    options.add_json(parser)


def _band(args: argparse.Namespace, iq: bool) -> signals.Band | None:
    if args.max_freq is None:
        if args.min_freq is not None:
            raise UsageError("--min-freq needs --max-freq")
        return None
    low = args.min_freq if args.min_freq is not None else -args.max_freq if iq else 0.0
    if not low < args.max_freq or (low < 0 and not iq):
        raise UsageError("--min-freq must be below --max-freq, and negative only for I/Q")
    return low, args.max_freq


def _source(
    args: argparse.Namespace, files: list[os.stat_result], stack: ExitStack
) -> signals.Source:
    wanted = args.wanted and tuple(args.wanted)
    if wanted and (len(wanted) != 2 or wanted[0] >= wanted[1]):
        raise UsageError("--wanted must be two frequencies, the lower first")
    if args.input is None:
        iq = args.iq or (args.min_freq or 0) < 0
        if not (args.samp_rate and (band := _band(args, iq))):
            raise UsageError("give a signal's file, or --samp-rate and --max-freq")
        if wanted and not band[0] <= wanted[0] < wanted[1] <= band[1]:
            raise UsageError(f"--wanted must lie in the band, from {band[0]:g} to {band[1]:g}")
        under, peak = 50 if args.blocker_db is None else args.blocker_db, args.max_amplitude or 1
        return signals.beside_a_blocker(args.samp_rate, band, wanted, iq, peak, under, args.seed)
    if args.blocker_db is not None:
        raise UsageError("--blocker-db is for the signal that stands in for a file")
    file = file_options.open_source(args, stack)
    files += file.files
    if file.channels > 1:
        raise UsageError(f"{file.name} has {file.channels} channels: choose one with --channel")
    x, rate = file.beginning(_MOST_SAMPLES + 1)[:, 0], file.signal.samp_rate or 1
    if len(x) > _MOST_SAMPLES:
        warnings.warn(f"only the first {_MOST_SAMPLES} samples are used", stacklevel=1)
    if wanted and (wanted[1] > rate / 2 or wanted[0] < (-rate / 2 if x.dtype.kind == "c" else 0)):
        raise UsageError(f"--wanted must lie within half the sample rate of {rate:g}")
    band = _band(args, x.dtype.kind == "c")
    return signals.recorded(file.name, x[:_MOST_SAMPLES], rate, band, wanted, args.max_amplitude)


def _methods(text: str, circuit: Model | Board) -> list[str]:
    methods = list(METHODS if text == "all" else dict.fromkeys(text.split(",")))
    if unknown := [method for method in methods if method not in METHODS]:
        raise UsageError(
            f"--methods must be all, or some of {', '.join(METHODS)}, not {unknown[0]!r}"
        )
    if isinstance(circuit, Board) and methods != ["auto"]:
        raise UsageError("--methods cannot be chosen with --calibration, which needs its own")
    return methods


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    flaws, files = options.given(args, list(_FLAWS)), []
    swept = _SWEPT.get(args.sweep) or ("threshold" if args.threshold is None else None)
    board = None
    if args.calibration:
        own = [*flaws, *options.given(args, ["bits", "noise_rms"]), *{swept} - {"threshold", None}]
        if own:
            raise UsageError(
                f"--calibration fixes the converter, so {flag(str(own[0]))} cannot vary"
            )
        board = Board(options.load_calibration(args.calibration))
        files.append(Path(args.calibration).stat())
        args.samp_rate = args.samp_rate or (None if args.input else board.found.samp_rate)
    elif not (args.bits or args.noise_rms or swept in ("bits", "noise_rms")):
        raise UsageError("give --bits or --noise-rms: without them both converters are perfect")
    if args.threshold is None and (swept != "threshold" or flaws.keys() & _IN_SIGNAL_UNITS):
        raise UsageError("give --threshold, at which the flaws and the other settings hold")
    if args.values and not swept:
        raise UsageError("--values needs --sweep")

    source = _source(args, files, stack)
    peak = peak_of(source.at_rate(source.samp_rate))
    setting = Setting(
        args.threshold or float(f"{peak:.2g}"), source.samp_rate, args.bits, args.noise_rms or 0.0
    )
    circuit = board or Model(setting.threshold, source.samp_rate, flaws)
    settings = [setting]
    if swept:
        highest = source.band and max(map(abs, source.band))
        values = sorted(set(args.values or usual_values(swept, setting, peak, highest)))
        if min(values) <= 0 or (swept == "bits" and any(value % 1 for value in values)):
            raise UsageError("--values must be above 0, and whole for bits")
        kind: Any = int if swept == "bits" else float
        settings = [replace(setting, **{swept: kind(value)}) for value in values]
    job = comparison.Job(
        source, circuit, settings, swept, _methods(args.methods, circuit), args.seed
    )
    return comparison.run(job, args, files, stack)
