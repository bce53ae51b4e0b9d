# SPDX-License-Identifier: GPL-3.0-or-later
"""The --plot picture, gathered in constant memory: the whole record, its peak and its spectrum."""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _plot
from .._files.model import FileError
from .._files.reading import Input
from .._files.staging import Staging, blame
from .._measure import Match
from .._unfold.channels import of_channel
from .._unfold.finding import Excerpts
from .recovery import Piece

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS = 2000
_MOST_CHANNELS = 8
_CLOSE_UP = 200
_SEGMENT = 2048
_FOLDED, _UNFOLDED, _UNLOCKED = range(3)  # the rows of a trace
_LINES = {_UNFOLDED: ("unfolded", _plot.MODULO), _FOLDED: ("folded", _plot.FOLDED)}


def plot_kind(name: str) -> str:
    kind = Path(name).suffix[1:].lower()
    if kind not in ("png", "svg", "pdf"):
        raise FileError(f"{name}: a plot's name must end in .png, .svg or .pdf")
    return kind


class Trace:
    """One channel's least and greatest values, in bins that widen as the record grows."""

    def __init__(self) -> None:
        self.length, self.width = 0, 1
        nothing: np.ndarray = np.empty((3, 0))
        self.low = self.high = self.close_up = self._recent = nothing
        self.close_up_start, self._peak = 0, -np.inf

    def add(self, piece: Piece) -> None:
        rows = np.stack([piece.folded.real, piece.samples.real, ~piece.locked])
        if rows.size:
            rows[np.isinf(rows)] = np.nan
            self._follow_peak(rows)
            self._bin(rows)
            self.length += rows.shape[1]

    def _follow_peak(self, rows: np.ndarray) -> None:
        wanted = _CLOSE_UP - self.close_up.shape[1]
        self.close_up = np.hstack([self.close_up, rows[:, :wanted]])
        sizes = np.where(rows[_UNLOCKED], -1, np.abs(rows[_UNFOLDED]))
        at = int(sizes.argmax())
        if sizes[at] > self._peak:
            self._peak = sizes[at]
            before = np.hstack([self._recent, rows[:, :at]])[:, -_CLOSE_UP // 2 :]
            self.close_up = np.hstack([before, rows[:, at : at + _CLOSE_UP - before.shape[1]]])
            self.close_up_start = self.length + at - before.shape[1]
        self._recent = np.hstack([self._recent, rows[:, -_CLOSE_UP:]])[:, -_CLOSE_UP:]

    def _bin(self, rows: np.ndarray) -> None:
        while self.length + rows.shape[1] > _MOST_BINS * self.width:
            pairs = np.arange(0, self.low.shape[1], 2)
            self.low = np.fmin.reduceat(self.low, pairs, axis=1)
            self.high = np.fmax.reduceat(self.high, pairs, axis=1)
            self.width *= 2
        room = -self.length % self.width  # in the last bin
        starts = np.arange(room, rows.shape[1], self.width)

        def extend(bins: np.ndarray, pick: Any) -> np.ndarray:
            if room:
                bins[:, -1] = pick(bins[:, -1], pick.reduce(rows[:, :room], axis=1))
            return np.hstack([bins, pick.reduceat(rows, starts, axis=1)])

        self.low, self.high = extend(self.low, np.fmin), extend(self.high, np.fmax)


def spectra(stretches: list[np.ndarray], threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """Cycles a sample, and the spectra of `Excerpts` in dB over a tone that peaks at `threshold`.

    If some segments are locked throughout, only those count.
    """
    length = min(_SEGMENT, max(stretch.shape[1] for stretch in stretches))
    cuts = [
        stretch[:, start : start + length]
        for stretch in stretches
        for start in range(0, stretch.shape[1] - length + 1, max(length // 2, 1))
    ]
    segments = np.array([cut for cut in cuts if cut[-1].all()] or cuts)[:, :-1]
    segments = np.nan_to_num(segments.astype(np.result_type(segments, float)), posinf=0, neginf=0)
    # Its side lobes lie 150 dB down, and those of the shorter one 80 dB.
    window = np.kaiser(length, 20 if length == _SEGMENT else 11)
    power = np.mean(np.abs(np.fft.fft(segments / threshold * window)) ** 2, axis=0)
    decibels = 10 * np.log10(np.maximum(power / window.sum() ** 2, 1e-20))
    if np.iscomplexobj(segments):
        return np.fft.fftshift(np.fft.fftfreq(length, 1.0)), np.fft.fftshift(decibels, axes=1)
    return np.fft.rfftfreq(length, 1.0), decibels[:, : length // 2 + 1] + 20 * np.log10(2)


class Picture:
    def __init__(self, name: str, source: Input, taken: list[str], stack: ExitStack) -> None:
        from matplotlib.figure import Figure

        self._name, self._source = name, source
        self._kind = plot_kind(name)
        self._staging = stack.enter_context(closing(Staging(source.files, taken)))
        with blame(name):
            self._file = self._staging.open(name)
        self._traces = [Trace() for _ in range(min(source.channels, _MOST_CHANNELS))]
        self._range: tuple[float, ...] = ()
        self._excerpts = [Excerpts() for _ in self._traces]
        self._figure = Figure(layout="constrained")

    def add(self, pieces: list[Piece]) -> None:
        for trace, excerpts, piece in zip(self._traces, self._excerpts, pieces, strict=False):
            trace.add(piece)
            excerpts.add(piece.folded, piece.samples, piece.locked)

    def _panel(
        self, axes: Axes, start: float, width: int, low: np.ndarray, high: np.ndarray
    ) -> None:
        """`start` is a time."""
        from matplotlib.ticker import EngFormatter

        signal = self._source.signal
        count, interval = low.shape[1], 1 / (signal.samp_rate or 1)
        times = start + width * np.arange(count) * interval
        for row, (label, colour) in _LINES.items():
            if width > 1:
                axes.fill_between(times, low[row], high[row], color=colour, label=label, lw=0.6)
            else:
                marker = "." if count <= _CLOSE_UP else ""
                axes.plot(times, low[row], color=colour, label=label, lw=0.9, marker=marker, ms=4)
        edges = np.flatnonzero(np.diff(high[_UNLOCKED], prepend=0, append=0)).reshape(-1, 2)
        if len(edges):
            bars = [(times[a] - interval / 2, (b - a) * width * interval) for a, b in edges]
            style = {"color": "tab:red", "alpha": 0.2, "lw": 0.5, "label": "unlocked", "zorder": 0}
            axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **style)
        for edge, label in zip(self._range, ("threshold", ""), strict=False):
            axes.axhline(edge, color="0.3", ls="--", lw=0.7, label=label)
        if signal.samp_rate:
            axes.xaxis.set_major_formatter(EngFormatter("s"))
        else:
            axes.set_xlabel("sample")
        axes.margins(x=0)
        axes.set_ylabel("I" if self._source.dtype.kind == "c" else "amplitude")

    def _spectrum(self, axes: Axes, excerpts: Excerpts, threshold: float | None) -> None:
        from matplotlib.ticker import EngFormatter

        rate = self._source.signal.samp_rate
        frequencies, decibels = spectra(excerpts.stretches(), threshold or 1)
        for row, (_, colour) in reversed(_LINES.items()):
            axes.plot(frequencies * (rate or 1), decibels[row], color=colour, lw=0.9)
        if rate:
            axes.xaxis.set_major_formatter(EngFormatter("Hz"))
        else:
            axes.set_xlabel("cycles a sample")
        axes.locator_params("x", nbins=5)
        axes.margins(x=0)
        axes.set_ylabel("dB over the threshold" if threshold else "dB")
        axes.set_title("spectrum before and after", loc="left")

    def _error(self, axes: Axes, fit: Match) -> None:
        error, width = fit.error.real, -(-len(fit.error) // _MOST_BINS)
        starts = np.arange(0, len(error), width)
        low, high = np.fmin.reduceat(error, starts), np.fmax.reduceat(error, starts)
        axes.plot(
            starts.repeat(2), np.column_stack([low, high]).ravel(), lw=0.7, color=_plot.CONVENTIONAL
        )
        axes.margins(x=0)
        axes.set(xlabel="sample", ylabel="error")
        axes.set_title(f"less the reference: {fit.wrong.sum()} wrong fold counts", loc="left")

    def draw(self, sets: list[dict[str, Any]], matches: dict[int, Match]) -> None:
        signal, rows = self._source.signal, 3 if matches else 2
        self._figure.set_size_inches(11, 1 + 2.5 * rows * len(self._traces))
        grid = self._figure.add_gridspec(rows * len(self._traces), 2)
        for n, (trace, excerpts) in enumerate(zip(self._traces, self._excerpts, strict=True)):
            settings = of_channel(sets, n)
            threshold, centre = settings["threshold"], settings.get("centre")
            if calibration := settings.get("calibration"):
                centre = calibration.centre
            middle = complex(centre or 0).real
            self._range = (middle - threshold, middle + threshold) if threshold else ()
            places = grid[rows * n, :], grid[rows * n + 1, 0], grid[rows * n + 1, 1]
            whole, near, spectrum = map(self._figure.add_subplot, places)
            if n in matches:
                self._error(self._figure.add_subplot(grid[rows * n + 2, :]), matches[n])
            self._panel(whole, signal.start_time, trace.width, trace.low, trace.high)
            self._panel(near, 0, 1, trace.close_up, trace.close_up)
            self._spectrum(spectrum, excerpts, threshold)
            channel = f", channel {n + 1}" * (self._source.channels > 1)
            whole.set_title(Path(self._source.name).name + channel, loc="left", parse_math=False)
            whole.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
            begins = f"sample {trace.close_up_start}"
            if signal.samp_rate:
                begins = f"{signal.start_time + trace.close_up_start / signal.samp_rate:.7g} s"
            near.set_title(f"close-up of the peak, from {begins}", loc="left")
            near.locator_params("x", nbins=6)
        with blame(self._name):
            self._figure.savefig(self._file, format=self._kind, dpi=110)

    def commit(self) -> None:
        self._staging.commit()
