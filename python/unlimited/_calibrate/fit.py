# SPDX-License-Identifier: GPL-3.0-or-later
"""Refine a rough fold step, and judge whether folds explain the record at all.

Rounding a comb filter's output to whole steps gives the filtered fold counts, and with them the
filtered signal. Neither needs a running sum, so a corrupt sample harms only its neighbours. A
linear predictor then cancels what is left of the signal, and the step is the one that leaves
nothing of the folds in the prediction error.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .lattice import Comb

# The least share of the folds that has to be clear of outliers.
_LEAST_KEPT = 0.25
# The least error that makes a sample an outlier, in steps, round by round. The first step is rough,
# and the up and down folds of a real converter differ by a few percent.
_TOLERANCES = (0.3, 0.15, 0.08, 0.08)


class Fit(NamedTuple):
    """The fields of a `Calibration`, and the prediction error by which fits are compared."""

    step: float
    uncertainty: float
    centre: float
    noise_rms: float
    error_rms: float


def _filtered(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return np.convolve(x, taps, "valid")


def _traced_back(errors: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """For each input of a filter, the change in it that best explains the filter's errors."""
    return np.convolve(errors, taps[::-1]) / (taps @ taps)


def _untouched(bad: np.ndarray, length: int) -> np.ndarray:
    """Which outputs of a filter of that length see no bad input."""
    return _filtered(bad.astype(float), np.ones(length)) == 0


def _whitener(x: np.ndarray, usable: np.ndarray, order: int) -> np.ndarray:
    """The least-squares prediction error filter."""
    rows = sliding_window_view(x, order + 1)[usable, ::-1]
    products = rows.T @ rows
    ridge = (1e-13 * products[0, 0] + 1e-18 * len(rows)) * np.eye(order)
    return np.r_[1, -np.linalg.solve(products[1:, 1:] + ridge, products[1:, 0])]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _spread(values: np.ndarray) -> float:
    """The standard deviation of the Gaussian part of zero-mean values."""
    return float(np.median(np.abs(values))) / 0.6745


def _peaks(size: np.ndarray, reach: int) -> np.ndarray:
    from scipy.ndimage import maximum_filter1d

    return size == maximum_filter1d(size, 2 * reach + 1)


class _Model:
    """The state of a fit: jumps (the filtered fold counts), step, predictor and what to trust."""

    def __init__(self, y: np.ndarray, comb: Comb, order: int, level: float) -> None:
        self.order, self.comb, self.step, self.level = order, comb.taps, comb.step, level
        self.y, self.missing = np.nan_to_num(y), np.isnan(y)
        self.combed = _filtered(self.y, comb.taps)
        self.jumps = np.rint(self.combed / self.step)
        self.length = len(comb.taps) + order
        self.present = _untouched(self.missing, self.length)
        self.usable = self.present

    def errors(self) -> np.ndarray:
        return _filtered(self.combed - self.step * self.jumps, self.predictor) * self.present

    def fit_predictor(self) -> None:
        self.predictor = _whitener(self.combed - self.step * self.jumps, self.usable, self.order)
        self.taps = np.convolve(self.comb, self.predictor)

    def correct_jumps(self) -> None:
        """Take back roundings that the neighbours on both sides contradict."""
        for _ in range(3):
            wrong = _traced_back(self.errors(), self.predictor) / self.step
            if np.abs(wrong).max() <= 0.5:
                break
            self.jumps += np.rint(wrong) * _peaks(np.abs(wrong), 2)

    def drop_outliers(self, tolerance: float) -> None:
        misfit = np.abs(_traced_back(self.errors(), self.taps))
        self.limit = max(4.5 * _spread(misfit[~self.missing]), tolerance * self.step, self.level)
        bad = self.missing | ((misfit > self.limit) & _peaks(misfit, 1))
        self.usable = _untouched(bad, self.length)

    def converge(self) -> bool:
        # A periodic signal repeats its few equations, and a long predictor can fit any of those.
        fingerprints = _filtered(self.y, np.sqrt(np.arange(2, self.length + 2))).round(8)
        if len(np.unique(fingerprints[self.present])) < 4 * self.length:
            return False
        for tolerance in _TOLERANCES:
            if self.usable.sum() < 6 * self.length:
                return False
            self.fit_predictor()
            self.correct_jumps()
            self.drop_outliers(tolerance)
            self.folds = _filtered(self.jumps, self.predictor) * self.present
            kept = self.folds * self.usable
            if kept @ kept <= _LEAST_KEPT * (self.folds @ self.folds):
                return False
            self.step += kept @ self.errors() / (kept @ kept)
        self.kept = (kept @ kept) / (self.folds @ self.folds)
        return True


class _Verdict:
    """What a converged model says about the converter."""

    def __init__(self, model: _Model) -> None:
        self.model = model
        self.errors = model.errors() * model.usable
        # Outside the signal's band the whitening filter's gain is error_rms / noise_rms.
        self.gain = float(np.median(np.abs(np.fft.rfft(model.taps, 512))))
        self.error_rms = max(
            _rms(self.errors[model.usable]), self.gain * model.level / np.sqrt(12), 1e-12
        )
        self.trusted = np.convolve(model.usable, np.ones(model.length)) > 0
        self.at_folds = np.convolve(model.jumps != 0, np.ones(len(model.comb))) > 0
        self.at_folds &= self.trusted
        self.centre = float(np.quantile(model.y[self.at_folds], [0.002, 0.998]).mean())

    def folds_explain_it(self) -> bool:
        """Tell folds from the steps, spikes and fast swings of a signal that never folded."""
        model = self.model
        y = model.y[self.trusted]
        centred = model.y - y.mean()
        without_folds = _filtered(centred, _whitener(centred, model.usable, model.length - 1))
        ratio = _rms(without_folds[model.usable]) / self.error_rms
        span = np.ptp(np.quantile(y, [0.001, 0.999])) / model.step
        thirds = np.histogram(y, 3, self.centre + model.step * np.r_[-0.4, 0.4])[0]
        return bool(
            # Folds must predict better than none, and by more the rougher the fit is.
            ratio > 1.05 + (self.error_rms / model.step / 0.055) ** 2
            and model.usable.sum() * np.log(ratio) > 50
            # Only hysteresis widens the range beyond a step, and a few spikes can mimic that.
            and span < 1.42
            and self.at_folds.sum() / (len(model.comb) + 1) > max(3, 40 * (span - 1))
            # A square wave jumps from edge to edge too, but never crosses the middle.
            and thirds.min() >= 3
        )

    def estimate(self, noise: np.ndarray, folds: np.ndarray) -> tuple[float, float]:
        """The step that leaves errors uncorrelated with `folds`, and its uncertainty.

        `folds` are the whitened fold counts of the samples less `noise`.
        """
        model, errors = self.model, self.errors
        weights = folds * model.usable
        evidence = weights @ model.folds
        if evidence <= 0.1 * model.kept * (model.folds @ model.folds):
            return model.step, np.inf

        # Errors may be correlated with their neighbours, or repeat exactly with a periodic signal.
        by_time = np.add.reduceat(weights * errors, np.arange(0, len(errors), 2 * model.length))
        by_value = np.bincount(np.unique(errors.round(13), return_inverse=True)[1], weights)
        scatter = max(np.linalg.norm(by_time), self.error_rms * np.linalg.norm(by_value))

        # Whatever part of the errors is still in the samples also decides where they fold.
        place = np.abs(model.y - noise - self.centre)[self.trusted] / model.step
        edge_density = np.mean(np.abs(place - 0.5) < 0.1) / 0.2 / model.step
        leak = abs(errors @ (errors - _filtered(noise, model.taps))) * edge_density

        uncertainty = (3 * scatter + leak) / evidence + self.distortion()
        return model.step + weights @ errors / evidence, uncertainty

    def distortion(self) -> float:
        """By how much the converter's own faults may change how long a fold looks."""
        model = self.model
        # A signal that creeps through the quantizer's levels seems to fold by one level less.
        near_folds = np.convolve(self.at_folds, np.ones(5), "same")[1:] > 0
        stuck = np.mean(np.diff(model.y)[near_folds & self.trusted[1:]] == 0)
        # Samples taken during a fold shorten it, if they are too close to its end to be dropped.
        unnoticed = (1 / model.kept - 1) * model.limit**2 / model.step
        # So does noise that the quantizer clips at the ends of its range.
        y = model.y[self.trusted]
        noise_rms = np.sqrt(max(0, (self.error_rms / self.gain) ** 2 - model.level**2 / 12))
        clipped = 2 * noise_rms * np.mean((y == y.min()) | (y == y.max()))
        # If a fold is no whole number of levels, quantization errs differently on its two sides.
        misfit = abs(np.sin(np.pi * model.step / model.level)) if model.level else 0
        uneven = misfit * model.level**2 / model.step
        return float(model.level * stuck**2 + unnoticed + clipped + uneven)

    def fit(self) -> Fit:
        # Noise ahead of the fold, and quantization, push samples over the edge and so shrink the
        # step. The folds that the noiseless signal would make are free of that, but with
        # hysteresis and a slow signal they come at the wrong times. Take the better of the two.
        model = self.model
        noise = np.convolve(self.errors, model.taps[::-1]) / self.gain**2
        beyond = np.rint((model.y - noise - self.centre) / model.step)
        step, uncertainty = min(
            self.estimate(np.zeros_like(noise), model.folds),
            self.estimate(noise, model.folds - _filtered(beyond, model.taps)),
            key=lambda estimate: estimate[1],
        )
        # Outliers too small to be dropped are not noise either.
        typical = max(_spread(self.errors[model.usable]) / self.gain, model.level / np.sqrt(12))
        noise_rms = min(self.error_rms / self.gain, 1.2 * typical)
        return Fit(step, uncertainty, self.centre, noise_rms, self.error_rms)


def refine(y: np.ndarray, comb: Comb, order: int, level: float) -> Fit | None:
    """Return the fit with a predictor of that order, or None if it does not hold up.

    `level` is the distance between the quantizer's levels.
    """
    model = _Model(y, comb, order, level)
    if not model.converge() or abs(model.step / comb.step - 1) > 0.2:
        return None
    verdict = _Verdict(model)
    return verdict.fit() if verdict.folds_explain_it() else None
