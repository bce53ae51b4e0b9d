# SPDX-License-Identifier: GPL-3.0-or-later
"""The least-squares fit of a signal chain to a record of a slow signal.

With the AC coupling undone, which is a running sum, the samples are

    y[k] + droop * sum(y[:k]) = x[k] - sum_j d_j g(k - t_j) + e(y[k]),    droop = 1 - pole.

The signal x is a spline too coarse to follow the folds, so it need not be a pure tone. The times
t_j are free, because noise at a comparator moves a slow signal's folds. Gauss-Newton steps fit x,
the levels whose differences are the d_j, the times, g and the droop together. The converter's
non-linearity e is fitted too, only so that it is not taken for one of those.

Both rails of an I/Q record lie one after the other, and share g and the droop.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.ndimage import median_filter
from scipy.sparse.linalg import splu

from ..rail import quantizer_level
from .folds import Folds, filled, runs
from .layout import Layout
from .shape import Modes, Shape

# In fold steps. Errors below this are of no use to model, and noiseless records reach it.
LEAST_NOISE = 1e-5
# Standard errors by which an effect must stand out.
SIGNIFICANT = 5
# A sample's weight is halved at this many standard deviations, and falls with the fourth power.
_OUTLIER = 4.0
# Or at this many steps, if less: a comparator that chatters leaves whole steps beside most folds.
_CHATTER = 0.4
# A weak prior on the times, in samples. Times that all move by the same function of their
# fraction fit as well as the true ones, with a g that is bent to match.
TIME_RMS = 0.2
# Holds an unknown that no sample tells where it is. A sample weighs 1.
_DAMPING = 1e-7
# The non-linearity is straight between this many values on each rail. A weak prior on their second
# differences fills in those that few samples reach.
_CURVE_VALUES, _BEND_RMS = 28, 0.01


def _solver(jacobian: Any, samples: int) -> Callable[[np.ndarray], np.ndarray]:
    """A function that solves the normal equations. The first rows belong to the samples."""
    # In the order of their last samples, the unknowns make a narrow band with a dense border.
    last = np.zeros(jacobian.shape[1])
    rows = np.repeat(np.arange(samples), np.diff(jacobian.indptr[: samples + 1]))
    last[jacobian.indices[: len(rows)]] = rows
    order = np.argsort(last, kind="stable")
    normal = jacobian.T @ jacobian + _DAMPING * sparse.identity(len(order))
    factors = splu(normal[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0)
    return lambda sides: factors.solve(sides[order])[np.argsort(order)]


class Chain(Layout):
    """A record in units of about a fold step, and its model.

    For each sample: `signal` is x, `bend` is e, `deviation` is what the folds' `modes` add to g,
    `trust` falls from 1 to 0 for an outlier, and `weights` also fall where the model is still poor.
    For each fold: `times` and `sizes`. For each interval: `levels`. `noise` is the residual's usual
    size, and `quantum` the quantizer's step.
    """

    def __init__(self, y: np.ndarray, folds: Folds, rail_length: int) -> None:
        super().__init__(folds, rail_length)
        self.y, self.times, self._first_times = y, folds.times.copy(), folds.times
        self.sizes, self.time_rms = folds.sizes, TIME_RMS
        self.shape: Shape | None = None
        self.modes: Modes | None = None
        self.droop, self.coupled = 0.0, True
        self.curve, self.curved = np.zeros(self.rails * _CURVE_VALUES), False
        self.knot_gaps, self.degree = np.full(len(y), 0.75 * self.spacing), 5
        self.noise, self.colour = LEAST_NOISE, 1.0
        # In a clipped record, the two limits may be the only values that repeat.
        self.quantum = level if (level := quantizer_level(y[:rail_length])) < 0.25 else 0.0
        self.suspect = folds.suspect
        self.residual, self.bend, self.deviation = np.zeros((3, len(y)))
        self.weights = 1.0 - folds.spikes
        self.cut(runs(folds.broken))
        if self.rise > 1:
            self.weights[np.abs(self.offsets) <= 2 * self.rise] = 0

    def cut(self, spans: np.ndarray) -> None:
        """Leave out these spans, and give each level its own value."""
        kept = self.leave_out(spans)
        self.times, self._first_times = self.times[kept], self._first_times[kept]
        self.tie(sparse.identity(len(self.counts)), self.summed(self.sizes[kept]))

    def tie(self, pattern: Any, values: np.ndarray) -> None:
        """From now on the intervals' levels are `pattern @ values`, and `values` are fitted."""
        self._pattern, self.values = sparse.csr_matrix(pattern), values.astype(float)
        self._changes = self._pattern[self.before + 1] - self._pattern[self.before]
        self.sizes = self._changes @ self.values
        self.set_knots(self.knot_gaps, self.degree)

    def set_knots(self, gaps: np.ndarray, degree: int) -> None:
        """Space the signal's knots by about `gaps`, a value for each sample. A step must follow."""
        self.knot_gaps, self.degree = gaps, degree
        edges, inner = self.segments.ravel(), []
        for start, end in self.segments:
            place = np.cumsum(1 / gaps[start:end])
            even = np.linspace(0, place[-1], max(1, round(place[-1])) + 1)[1:-1]
            inner.append(start + np.searchsorted(place, even))
        # A knot that is repeated this often lets the spline jump.
        knots = np.sort(np.concatenate([np.repeat(edges, degree + 1), *inner]))
        index = np.arange(len(self.y))
        last_kept = np.maximum.accumulate(np.where(self.blank, edges[0], index))
        self._basis = sparse.csr_matrix(BSpline.design_matrix(last_kept, knots, degree))
        self.signal = np.zeros(len(self.y))

    def weigh(self, errors: np.ndarray | None = None) -> None:
        """Weigh down the outliers, and the samples near folds as far as their shape is wrong."""
        errors = self.residual if errors is None else errors
        scale = self.scale(errors)
        self.noise = max(float(np.median(scale[~self.blank])), LEAST_NOISE)
        # Twice the noise is within what chance gives for a few dozen folds.
        scale = np.maximum(scale / 2, self.noise)
        limit = np.minimum(_OUTLIER * scale, _CHATTER)
        self.trust = ~(self.blank | self.suspect) / (1 + (errors / limit) ** 4)
        self.weights = self.trust * (self.noise / scale) ** 2

    def spikes(self) -> np.ndarray:
        """The part of the residual that no other signal would remove."""
        whole = filled(self.residual, self.blank | self.suspect)
        return whole - median_filter(whole, 9)

    def free_folds(self, modes: Modes | None) -> None:
        """From now on each fold has its own `amounts` of these modes. No fold may be cut after."""
        self.modes, self.deviation = modes, np.zeros(len(self.y))
        self.amounts = np.zeros((len(self.times), modes.count if modes else 0))
        # What was wrong at the folds is no longer a reason to weigh their samples down.
        self.weights = np.where(self.steep, 1, self.trust)

    def around_folds(self, margin: float = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each sample within a fold's shape: its number, the fold's, and the time since."""
        assert self.shape
        margin = max(margin, self.modes.reach if self.modes else 0)
        near = np.arange(
            int(self.shape.knots[0] - margin) - 2, int(self.shape.knots[-1] + margin) + 2
        )
        samples = (self.starts[:, None] + near).ravel()
        folds = np.repeat(np.arange(len(self.starts)), len(near))
        samples = samples.clip(0, len(self.y) - 1)  # both ends are blank
        return samples, folds, samples - self.times[folds]

    @property
    def steep(self) -> np.ndarray:
        """The samples in the steep part of a fold."""
        return (np.abs(self.offsets + 0.5) < 2 * self.rise) & (self.shape is not None)

    def allow_curve(self) -> None:
        """Fit the non-linearity from now on, but not in overshoot, which belongs to the shape."""
        used = (self.trust > 0.5) & ~self.steep
        # Where a converter compresses, the values that it should give lie beyond those it does.
        margin = 0 if self.shape else 0.1
        self._range = np.quantile(self.y[used], [0.002, 0.998]) + np.array([-margin, margin])
        self.curved = True

    def drop_curve(self) -> None:
        self.curve[:], self.bend[:], self.curved = 0, 0, False

    def curve_basis(self, values: np.ndarray, index: np.ndarray) -> Any:
        """The matrix that turns `curve` into e at these `values` of the samples at `index`."""
        place = np.interp(values, self._range, [0, _CURVE_VALUES - 1 - 1e-9])
        first = place.astype(int) + index // self.rail_length * _CURVE_VALUES
        shares, columns = np.c_[1 - place % 1, place % 1].ravel(), np.c_[first, first + 1].ravel()
        rows = np.arange(0, len(shares) + 1, 2)
        return sparse.csr_matrix((shares, columns, rows), (len(values), len(self.curve)))

    def _update_regressors(self) -> None:
        expected = self.y - self.residual
        # A corrupt value must not stay in the running sum.
        clean = np.where(self.weights > 0.01, self.y, expected) * ~self.blank
        self.sums = np.cumsum(clean) - clean
        if self.curved:
            self._pieces = self.curve_basis(expected - self.bend, np.arange(len(expected)))
            self.bend = self._pieces @ self.curve

    def _update_residual(self) -> None:
        self.sizes = self._changes @ self.values
        self.levels = self._pattern @ self.values
        model = self.signal - self.levels[self.interval] - self.droop * self.sums
        model += self.bend
        if self.shape:
            samples, folds, u = self.around_folds()
            smear = self.shape(u) - (samples >= self.starts[folds])
            model -= np.bincount(samples, self.sizes[folds] * smear, len(model))
            if self.modes:
                own = self.signs[folds] * np.sum(self.modes(u) * self.amounts[folds], axis=1)
                self.deviation = np.bincount(samples, own, len(model)).astype(float)
                model -= self.deviation
        self.residual = self.y - model

    def _derivatives(self, linear: bool) -> dict[str, Any]:
        """Of the model, by each group of unknowns."""
        groups = {"signal": self._basis, "levels": -self._pattern[self.interval]}
        if self.shape:
            samples, folds, u = self.around_folds()

            def spread(values: np.ndarray, columns: np.ndarray) -> Any:
                size = len(self.y), columns[-1] + 1
                return sparse.csr_matrix((values, (samples, columns)), size)

            smear = self.shape(u) - (samples >= self.starts[folds])
            groups["levels"] -= spread(smear, folds) @ self._changes
            if self.modes:
                values, count = -self.signs[folds, None] * self.modes(u), self.modes.count
                columns = (folds[:, None] * count + np.arange(count)).ravel()
                size = len(self.y), self.amounts.size
                groups["amounts"] = sparse.csr_matrix(
                    (values.ravel(), (samples.repeat(count), columns)), size
                )
        if self.shape and not linear:
            groups["times"] = spread(self.sizes[folds] * self.shape.slope(u), folds)
            groups["shape"] = spread(-self.sizes[folds], np.arange(len(u))) @ self.shape.basis(u)
        if self.curved and not linear:
            groups["curve"] = self._pieces
        if self.coupled:
            groups["droop"] = sparse.csr_matrix(-self.sums[:, None])
        return groups

    def _priors(self) -> dict[str, tuple[Any, np.ndarray]]:
        """More equations for some groups: their derivatives and their residuals."""
        priors = {}
        if self.shape:
            weight = self.noise / self.time_rms
            moved = self.times - self._first_times
            priors["times"] = weight * sparse.identity(len(moved)), -weight * moved
            roughness, derivatives = self.shape.roughness(self.noise)
            priors["shape"] = self.noise * derivatives, -self.noise * roughness
        if self.modes:
            priors["amounts"] = (
                self.noise * sparse.identity(self.amounts.size),
                -self.noise * self.amounts.ravel(),
            )
        if self.curved:
            # An offset or a gain is no part of the non-linearity.
            used = (self._pieces.T @ ~self.blank).reshape(self.rails, 1, -1)
            lines = sparse.block_diag(used * np.vander(np.linspace(-1, 1, _CURVE_VALUES), 2).T)
            bends = np.diff(np.eye(_CURVE_VALUES), 2, axis=0) * self.noise / _BEND_RMS
            matrix = sparse.vstack([lines, sparse.block_diag([bends] * self.rails)])
            priors["curve"] = matrix, -(matrix @ self.curve)
        return priors

    def step(self, linear: bool = False) -> None:
        """Take one Gauss-Newton step with the weights as they are.

        With `linear`, times, shape and non-linearity stay, so a poor signal cannot harm them.
        """
        self.weights = self.weights * ~(self.blank | self.suspect)
        if not linear:
            self._update_regressors()
        self._update_residual()

        groups, priors = self._derivatives(linear), self._priors()
        ends = np.cumsum([group.shape[1] for group in groups.values()])
        self.unknowns = dict(zip(groups, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        extra: list[Any] = [priors.get(name, (group[:0], [])) for name, group in groups.items()]
        roots = np.sqrt(self.weights)
        jacobian = sparse.hstack(list(groups.values()), "csr")
        jacobian.data *= np.repeat(roots, np.diff(jacobian.indptr))
        jacobian = sparse.vstack([jacobian, sparse.block_diag([m for m, _ in extra], "csr")], "csr")
        errors = np.concatenate([roots * self.residual, *(values for _, values in extra)])
        self._solve = _solver(jacobian, len(self.y))
        solution = self._solve(jacobian.T @ errors)
        change = {name: solution[columns] for name, columns in self.unknowns.items()}

        self.signal = self.signal + self._basis @ change["signal"]
        self.values += change["levels"]
        self.droop += float(np.sum(change.get("droop", 0)))
        if self.modes:
            self.amounts += change["amounts"].reshape(self.amounts.shape)
        if "curve" in change:
            self.curve += change["curve"]
            self.bend = self._pieces @ self.curve
        if self.shape and "shape" in change:
            self.times += np.clip(change["times"], -self.rise / 2, self.rise / 2)
            self.shape.free[:] += change["shape"]
        self._update_residual()

    def improve(self, steps: int = 1) -> None:
        for _ in range(steps):
            self.step()
            self.weigh()

    def refit_without(self, spans: np.ndarray) -> None:
        # What spoilt the fit has also taken the weight from the good samples around it.
        self.weigh(self.spikes())
        self.cut(spans)
        self.improve(2)

    def middles(self) -> np.ndarray:
        """At each fold, the middle of the jump, without AC coupling and non-linearity."""
        signal = np.interp(self.times, np.arange(len(self.y)), self.signal)
        return signal - (self.levels[self.before] + self.levels[self.before + 1]) / 2

    def retime(self, times: np.ndarray) -> None:
        self.times, self._first_times = times.copy(), times

    def covariance(self, group: str) -> np.ndarray:
        """Of a group of unknowns in the last step."""
        chosen = self.unknowns[group]
        units = np.zeros((sum(map(len, self.unknowns.values())), len(chosen)))
        units[chosen, np.arange(len(chosen))] = 1
        return self.colour * self.noise**2 * self._solve(units)[chosen]

    def measure_colour(self) -> None:
        """Set `colour`: how much more the noise varies over many samples than white noise would.

        The signal's spline must be fine, so that none of the signal is left in the residual.
        """
        starts = np.arange(0, len(self.y), max(4, int(self.spacing / 8)))
        counts = np.add.reduceat(self.weights, starts)
        squares = np.add.reduceat(self.weights * self.residual, starts)[counts > 2] ** 2
        freedom = max(len(squares) - len(self.unknowns["signal"]), len(squares) / 2)
        self.colour = max(1.0, np.sum(squares / counts[counts > 2]) / freedom / self.noise**2)

    def least_effect(self) -> float:
        """The rms below which something that the fit finds may repeat, and yet be false."""
        # With little other noise, a quantizer makes the same errors in every period.
        rounding = self.quantum / np.sqrt(12)
        return max(rounding * (self.noise < 1.5 * rounding), self.bend_rms() / 10, LEAST_NOISE)

    def bend_rms(self) -> float:
        return float(np.std(self.bend[~self.blank]))

    def noise_rms(self, where: np.ndarray | bool = True) -> float:
        """The residual's rms, without outliers, and corrected for the unknowns that were fitted."""
        kept = (self.trust > 0.2) & where
        freedom = 1 - sum(map(len, self.unknowns.values())) / np.sum(self.trust > 0.2)
        return float(np.sqrt(np.mean(self.residual[kept] ** 2) / freedom))
