# SPDX-License-Identifier: GPL-3.0-or-later
"""One case of compare: five tones of ten times the range, through converters of 6 bits."""

import argparse
from contextlib import ExitStack

from .._compare.circuits import Model
from .._compare.signals import five_tones
from .._compare.trial import Setting
from . import comparison, options

_SETTING = Setting(threshold=1, samp_rate=48e3, bits=6, noise_rms=0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", default="demo.png", metavar="FILE", help="where to draw it (default: %(default)s)"
    )
    options.add_json(parser)


def run(args: argparse.Namespace, stack: ExitStack) -> int:
    source = five_tones(_SETTING.samp_rate, max_freq=2e3, peak=10)
    circuit = Model(_SETTING.threshold, _SETTING.samp_rate)
    job = comparison.Job(source, circuit, [_SETTING], None, ["auto"], 0)
    return comparison.run(job, args, [], stack)
