# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the trials of `compare` and `demo`, and reports them."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import Any, NamedTuple

from .._compare import picture
from .._compare.circuits import Board, Model
from .._compare.signals import Source
from .._compare.sweep import Point, best
from .._compare.trial import Score, Setting, Trial
from .._files.staging import Staging, blame
from .._unfold.finding import peak_of
from . import options, report
from .picture import plot_kind


class Job(NamedTuple):
    source: Source
    circuit: Model | Board
    settings: list[Setting]
    swept: str | None
    methods: list[str]
    seed: int


def _title(job: Job) -> str:
    setting, source = job.settings[0], job.source
    fixed = {
        "": f"a peak of {peak_of(source.at_rate(source.samp_rate)):.3g}",
        "threshold": f"a threshold of {setting.threshold:g}",
        "samp_rate": f"{options.number(setting.samp_rate)}S/s" if setting.samp_rate != 1 else "",
        "bits": f"{setting.bits} bits" if setting.bits else "",
        "noise_rms": f"noise of {setting.noise_rms:g} rms" if setting.noise_rms else "",
    }
    parts = [text for name, text in fixed.items() if text and name != job.swept]
    return f"{source.name}: {', '.join(parts)}"


def _lock(score: Score) -> str:
    return "" if score.locked is None else report.share(score.locked)


def _table(job: Job, points: list[Point]) -> str:
    def cells(point: Point) -> dict[str, str]:
        assert job.swept
        row = {job.swept: options.number(getattr(point.setting, job.swept))}
        if point.problem:
            return row
        row |= {
            "folds a sample": f"{point.folds_a_sample:.3g}",
            "conventional": f"{point.conventional:.1f}",
        }
        if len(job.methods) > 1:
            return row | {method: f"{score.snr:.1f}" for method, score in point.modulo.items()}
        ((method, score),) = point.modulo.items()
        return row | {
            "modulo": f"{score.snr:.1f}",
            "gain": f"{point.gain(method):+.1f}",
            "locked": _lock(score),
        }

    lines = [report.columns([cells(point) for point in points if not point.problem])]
    lines += [
        f"Left out at {next(iter(cells(point).values()))}: {report.with_flags(point.problem)}"
        for point in points
        if point.problem
    ]
    if not (chosen := best(points)):
        return "\n".join([*lines, "No setting that holds lock beats the conventional converter."])
    point, method = chosen
    assert job.swept
    where = options.as_flags({job.swept: getattr(point.setting, job.swept)})
    where += f" with {method}" * (len(job.methods) > 1)
    return "\n".join([*lines, f"Best: {where}, which gains {point.gain(method):.1f} dB"])


def _single(job: Job, point: Point) -> str:
    rows = {
        "conventional converter, the same range, clipping": f"SNR {point.clipped:5.1f} dB",
        "conventional converter, full range": f"SNR {point.conventional:5.1f} dB",
    }
    for method, score in point.modulo.items():
        name = "modulo converter, " + ("unfolded" if method == "auto" else method)
        rows[name] = f"SNR {score.snr:5.1f} dB, gain {point.gain(method):+.1f} dB"
        rows[name] += f", {_lock(score)} locked" if score.locked is not None else ""
    rows["the circuit folds"] = f"up to {point.folds_a_sample:.3g} times a sample"
    return report.table(rows)


def _data(job: Job, points: list[Point]) -> dict[str, Any]:
    def entry(point: Point) -> dict[str, Any]:
        modulo = {m: s._asdict() | {"gain": point.gain(m)} for m, s in point.modulo.items()}
        figures = asdict(point) | {"modulo": modulo}
        return figures.pop("setting") | figures

    chosen = best(points)
    return {
        "signal": job.source.name,
        "wanted": job.source.wanted,
        "sweep": job.swept,
        "points": list(map(entry, points)),
        "best": chosen
        and asdict(chosen[0].setting) | {"method": chosen[1], "gain": chosen[0].gain(chosen[1])},
    }


def run(job: Job, args: argparse.Namespace, inputs: list[os.stat_result], stack: ExitStack) -> int:
    from tqdm import tqdm

    staging = stack.enter_context(closing(Staging(inputs)))
    kind = args.plot and plot_kind(args.plot)
    with blame(args.plot):
        file = args.plot and staging.open(args.plot)
    points = []
    for setting in stack.enter_context(tqdm(job.settings, unit="trial", leave=False, disable=None)):
        try:
            trial = Trial(job.source, job.circuit, setting, job.seed)
            points.append(Point.of(trial, job.methods))
        except ValueError as error:
            points.append(Point(setting, problem=str(error)))
    if all(point.problem for point in points):
        raise ValueError(points[len(points) // 2].problem)

    if file:
        figure = (
            picture.curves(points, job.swept, _title(job)) if job.swept else picture.samples(trial)
        )
        with blame(args.plot):
            figure.savefig(file, format=kind, dpi=100)
        staging.commit()
    wanted = job.source.wanted
    band = (
        "from {} to {} Hz".format(*map(options.number, wanted))
        if wanted
        else "over the whole sampled band"
    )
    lines = [_title(job), f"SNRs are in dB, {band}.", ""]
    lines.append(_table(job, points) if job.swept else _single(job, points[0]))
    lines += [f"The plot is in {args.plot}"] * bool(file)
    report.show(args, _data(job, points), "\n".join(lines))
    return report.DONE
