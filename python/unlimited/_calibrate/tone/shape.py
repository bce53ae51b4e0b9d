# SPDX-License-Identifier: GPL-3.0-or-later
"""A fold's shape: a cubic spline from 0 to 1, with as many knots as the folds can tell."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np

_DEGREE = 3
# That of a fold which takes about one sample.
_CURVATURE_RMS = 3.0
# Knots are at least this far apart, in samples. The stored table has two values between them.
_FINEST = 1 / 16
# A span between knots is halved if the means of its quarters differ from 0 by this chi-square,
# alone or with three neighbours on each side. Noise reaches each once in 1000 times.
_SPLIT_ONE, _SPLIT_SEVEN = 18.5, 56.9
_LEAST_SAMPLES_TO_SPLIT = 16
# This bounds the time taken by folds that fit no one shape.
_MOST_KNOTS = 320
# An rms error of -90 dB is left alone, even in a record without noise.
_CLOSE_ENOUGH = 3e-5
# A spline's coefficient is kept if it lowers chi-square by this much; noise gives 1.
_WORTH = 2.5


class Shape:
    """The step response g(u), u samples after the fold: 0 before the knots, and 1 after them."""

    def __init__(self, knots: np.ndarray, target: Any) -> None:
        """The spline on `knots` that is closest to the function `target`."""
        from scipy.interpolate import BSpline

        self.knots = knots
        padded = np.pad(knots, _DEGREE, "edge")
        ends = np.arange(len(knots) + _DEGREE - 1) >= len(knots) - 1
        self._spline = BSpline(padded, ends.astype(float), _DEGREE)
        points = np.interp(np.arange(0, len(knots) - 1, 0.25), np.arange(len(knots)), knots)
        basis = self.basis(points)
        self.free[:] = np.linalg.solve(
            (basis.T @ basis).toarray(), basis.T @ (target(points) - self(points))
        )

    @classmethod
    def ramp(cls, rise: int, reach: int) -> Shape:
        """A first guess for folds that rise in about `rise` samples and settle within `reach`."""
        gap = max(1, rise / 4) / 2
        count = int(reach / gap)
        knots = gap * np.arange(-count, count + 1)
        return cls(knots, lambda u: np.clip(u / rise + 0.5, 0, 1))

    @property
    def free(self) -> np.ndarray:
        """A view of the coefficients, less those that hold the ends flat."""
        return self._spline.c[_DEGREE:-_DEGREE]

    @property
    def _places(self) -> np.ndarray:
        """The time that each coefficient belongs to."""
        return np.convolve(self._spline.t[1:-1], np.ones(_DEGREE) / _DEGREE, "valid")

    def _inside(self, u: np.ndarray) -> np.ndarray:
        return np.clip(u, self.knots[0], self.knots[-1])

    def __call__(self, u: np.ndarray) -> np.ndarray:
        return self._spline(self._inside(u))

    def slope(self, u: np.ndarray) -> np.ndarray:
        return self._spline(self._inside(u), 1)

    def basis(self, u: np.ndarray) -> Any:
        """The sparse matrix of g's derivatives by the free coefficients."""
        matrix = self._spline.design_matrix(self._inside(u), self._spline.t, _DEGREE)
        return matrix[:, _DEGREE:-_DEGREE]

    def roughness(self, noise: float) -> tuple[np.ndarray, np.ndarray]:
        """g'' at each coefficient over its expected size, and its derivatives by the free ones.

        As a prior, it fills in the times between samples at which no fold happened to fall.
        """
        places, values = self._places, self._spline.c
        gaps = (places[2:] - places[:-2]) / 2
        slopes = np.diff(np.eye(len(places)), axis=0) / np.diff(places)[:, None]
        # A tail bends between two knots by no more than its own size nearby.
        nearby = np.abs(places[1:-1, None] - places) < np.maximum(1.1, 2 * gaps[:, None])
        size = np.maximum(np.max(nearby * np.abs(values - (places > 0)), axis=1), noise)
        expected = np.minimum(_CURVATURE_RMS, size / gaps**2)
        matrix = np.diff(slopes, axis=0) / (gaps * expected)[:, None]
        return matrix @ values, matrix[:, _DEGREE:-_DEGREE]

    def refined(self, u: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> Shape:
        """The same shape with more knots where the `errors` of g at `u` are not noise."""
        spans = len(self.knots) - 1
        place = np.interp(u, self.knots, 4 * np.arange(spans + 1), -1, -1).astype(int)
        inside = (place >= 0) & (place < 4 * spans)

        def sums(values: np.ndarray) -> np.ndarray:
            return np.bincount(place[inside], values[inside], 4 * spans).reshape(-1, 4)

        counts = sums(weights) + 1e-9
        explained = (sums(weights * errors) ** 2 / counts).sum(axis=1)
        variance = sums(weights * errors**2).sum(axis=1) / counts.sum(axis=1)
        scores = (explained - _CLOSE_ENOUGH**2 * counts.sum(axis=1)) / (variance + 1e-300)
        pooled = np.convolve(scores.clip(0, _SPLIT_ONE), np.ones(7))[3:-3]
        split = (scores > _SPLIT_ONE) | (pooled > _SPLIT_SEVEN)
        split &= (np.diff(self.knots) > _FINEST) & (counts.sum(axis=1) > _LEAST_SAMPLES_TO_SPLIT)
        split[
            np.argsort(np.where(split, -scores, np.inf))[max(_MOST_KNOTS - len(self.knots), 0) :]
        ] = False
        if not split.any():
            return self
        return Shape(np.union1d(self.knots, (self.knots[1:] + self.knots[:-1])[split] / 2), self)

    def trimmed(self, covariance: np.ndarray) -> Shape:
        """The shape without the tails that are noise, given the free coefficients' covariance."""
        places = self._places[_DEGREE:-_DEGREE]
        tails = self.free - (places > 0)
        dropped = []
        for inwards in np.flatnonzero(places < 0), np.flatnonzero(places > 0)[::-1]:
            # Each score is a coefficient's size given that all further out are zero.
            factor = np.linalg.cholesky(covariance[np.ix_(inwards, inwards)])
            scores = np.linalg.solve(factor, tails[inwards]) ** 2
            dropped.append(int(np.argmax(np.r_[0, np.cumsum(_WORTH - scores)][:-1])))
        return Shape(self.knots[dropped[0] : len(self.knots) - dropped[1]], self)

    def share_above(self, frequency: float) -> float:
        """Of the impulse response's energy, with `frequency` in cycles a sample."""
        u = np.arange(self.knots[0], self.knots[-1] + 16, _FINEST)
        power = np.abs(np.fft.fft(self.slope(u))) ** 2
        return power[np.abs(np.fft.fftfreq(len(u), _FINEST)) > frequency].sum() / power.sum()

    def table(self, margin: float = 0) -> tuple[np.ndarray, int, float]:
        """Values for cubic interpolation, their number a sample, and the lead of the first.

        They reach `margin` samples beyond the shape.
        """
        density = int(np.clip(round(4 / np.diff(self.knots).min()), 8, 2 / _FINEST))
        first, last = (
            np.floor((self.knots[0] - margin) * density),
            np.ceil((self.knots[-1] + margin) * density),
        )
        values = self(np.arange(first, last + 1) / density)
        values[[0, -1]] = 0, 1
        return values, density, float(-first / density)


class Modes:
    """Functions of the time since a fold: weighted sums of a shape's shifted copies."""

    def __init__(self, shape: Shape, shifts: np.ndarray, weights: np.ndarray) -> None:
        """`weights` has a row for each shift and a column for each mode."""
        self._shape, self._shifts, self.weights = deepcopy(shape), shifts, weights
        self.count, self.reach = weights.shape[1], float(shifts[-1])

    def __call__(self, u: np.ndarray) -> np.ndarray:
        return self._shape(u[:, None] - self._shifts) @ self.weights
