# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn a fitted chain into a Calibration in the samples' units, with advice where it is weak."""

from typing import Any

import numpy as np

from ..rail import MOST_UNCERTAINTY
from ..result import Calibration
from .chain import LEAST_NOISE, Chain
from .folds import MORE_FOLDS, PoorTone
from .levels import classes
from .scatter import widened
from .smear import UNSETTLED
from .stages import Findings

# The shape's error adds about 1 dB to the noise with this many folds, where they come closest.
_ENOUGH_FOLDS = 100
# A corner that is off by twice this adds 3 dB to the noise in bench/calibration.py.
_MOST_DROOP_ERROR = 0.005
# In cycles a sample. The unfolder keeps lock through ringing at 0.55, and not at 0.9.
_FASTEST_RINGING = 0.6
# Of the step. Half of this comes from a converter that compresses and still unfolds.
_MOST_WITH_BIASES = 0.1


def _bends(chain: Chain, rail: int) -> np.ndarray:
    """The mean non-linearity where the rail's folds meet the bottom and the top of its range."""
    own = chain.rail == rail
    starts = chain.starts[own]
    middles = chain.middles()[own] - chain.droop * chain.sums[starts]
    ends = [middles + side * np.abs(chain.sizes[own]) / 2 for side in (-1, 1)]
    return np.array([np.mean(chain.curve_basis(end, starts) @ chain.curve) for end in ends])


def _centre(found: Findings, rail: int) -> float:
    chain, counts = found.chain, found.tone.counts
    own, middles = chain.rail == rail, chain.middles()
    if chain.coupled:
        # Any other offset would be summed to a ramp, and the folds would drift through the range.
        groups = chain.segment[own], classes(chain, counts)[own], chain.signs[own]
        constants = [group[:, None] == np.unique(group) for group in groups]
        ramp = chain.droop * (chain.times[own] - chain.times[own].mean())
        return np.linalg.lstsq(np.c_[ramp, *constants], middles[own], rcond=None)[0][0]
    if found.rails[rail].levels is not None:
        # The range moves with the level, so take the one that a signal near zero has.
        below, above = counts[chain.before] == 0, counts[chain.before + 1] == 0
        if np.any(at_zero := own & (below | above)):
            own, middles = at_zero, middles + chain.sizes / 2 * (1.0 * below - above)
            middles -= chain.signs * found.rails[rail].step / 2 * (1.0 * below - above)
    # Hysteresis moves upward and downward folds in opposite directions.
    ways = [middles[own & (chain.signs == sign)] for sign in np.unique(chain.signs[own])]
    return float(np.mean([way.mean() for way in ways]) + _bends(chain, rail).mean())


def _level_errors(found: Findings, steps: np.ndarray) -> tuple[np.ndarray, int]:
    """A row for each rail, from the lowest count of any, which is returned too."""
    known = [(rail.first, rail.levels) for rail in found.rails if rail.levels is not None]
    spans = [first + np.arange(len(levels)) for first, levels in known]
    counts = np.arange(min(span[0] for span in spans), max(span[-1] for span in spans) + 1)
    rows = []
    for (_, levels), span, step in zip(known, spans, steps, strict=True):
        errors = levels - span * step
        rows.append(np.interp(counts, span, errors) - np.interp(0, span, errors))
    return np.array(rows), int(counts[0])


def _noise(chain: Chain) -> float:
    """The rms that the unfolder cannot model."""
    overall = float(np.hypot(chain.noise_rms(), chain.bend_rms()))
    return max(overall, LEAST_NOISE) if chain.shape else overall


def _extent(chain: Chain, centres: np.ndarray) -> float:
    """The largest size of a sample that is not corrupt."""
    sizes = np.abs(chain.y - np.repeat(centres, chain.rail_length))
    return float(sizes[chain.trust > 0.5].max())


def _droop_error(chain: Chain) -> float:
    return float(np.sqrt(chain.covariance("droop").item()))


def _clipped(chain: Chain) -> bool:
    """Whether more samples have the extreme values than noise and rounding would put there."""
    ends = 0
    for y, kept in zip(
        *(np.split(a, chain.rails) for a in (chain.y, chain.trust > 0.5)), strict=True
    ):
        ends += np.sum(y == y[kept].min()) + np.sum(y == y[kept].max())
    return ends / len(chain.times) > 0.2 + 2 * (chain.noise + chain.quantum) * chain.spacing


def _cut_short(chain: Chain) -> bool:
    """Whether the shape fills all the time between folds that it was allowed."""
    if not chain.shape or chain.reach < 0.4 * chain.spacing:
        return False
    return bool(np.abs(chain.shape.knots).max() > 0.9 * chain.reach)


def _advice(found: Findings, unit: float) -> list[str]:
    chain, advice = found.chain, []
    if found.scatter:
        advice.append(
            f"the folds' sizes vary at random; unfold with step_rms={found.scatter * unit:.2g}"
        )
    if (bend := chain.bend_rms()) > max(chain.noise_rms(), 10 * LEAST_NOISE):
        advice.append(
            f"the converter is not linear, by {bend * unit:.2g} rms, which counts as noise; "
            "if it clips or compresses, lower the gain behind the folding circuit"
        )
    if chain.shape and _clipped(chain):
        advice.append("the converter clips the folds' overshoot; lower the gain behind the circuit")
    if chain.shape and chain.shape.share_above(_FASTEST_RINGING) > 0.5:
        advice.append(
            "the folds ring faster than the samples follow, which will cost lock; "
            "put a low-pass filter before the converter"
        )
    if _cut_short(chain):
        advice.append("a fold may last until the next; record a tone of half the frequency")
    if chain.shape and len(chain.times) < _ENOUGH_FOLDS:
        advice.append(f"{len(chain.times)} folds tell their shape only roughly; {MORE_FOLDS}")
    if chain.coupled:
        error = _droop_error(chain) / chain.droop
        if error > _MOST_DROOP_ERROR:
            advice.append(
                f"the AC coupling is known only to {error:.1%}; record a slower tone, for longer"
            )
    return advice


def summarize(found: Findings, offsets: np.ndarray, unit: float) -> Calibration:
    """The chain's record was each rail less its offset, over `unit`."""
    chain = found.chain

    def in_units(rails: np.ndarray) -> Any:
        return (unit * (rails[0] if len(rails) == 1 else rails[0] + 1j * rails[1])).tolist()

    # A converter that compresses moves by less at a fold than its levels are apart.
    shortfalls = np.array([np.diff(_bends(chain, rail))[0] for rail in range(chain.rails)])
    steps = np.array([rail.step for rail in found.rails]) + shortfalls
    chance = 3 * np.mean([rail.standard_error for rail in found.rails])
    if chance > MOST_UNCERTAINTY * steps.mean() and not found.scatter:
        raise PoorTone("its folds are too few or too noisy; record a slower tone, for longer")
    centres = np.array([_centre(found, rail) for rail in range(chain.rails)]) + offsets / unit
    bias = np.abs(shortfalls).mean() + chain.least_effect() / 4
    bias += chain.quantum**2 + 2 * UNSETTLED * _cut_short(chain)
    if not chance + bias < _MOST_WITH_BIASES * steps.mean():
        raise PoorTone("its folds fit no one step; check that nothing clips, and record a sine")
    fields: dict[str, Any] = {}
    if chain.shape:
        values, density, lead = table = chain.shape.table(
            chain.modes.reach + 1 if chain.modes else 0
        )
        fields |= zip(("response", "response_density", "response_lead"), table, strict=True)
        if chain.modes:
            modes = widened(chain.modes, np.arange(len(values)) / density - lead, chain.noise_rms())
            modes[:, [0, -1]] = 0
            fields["scatter"] = modes / steps.mean()
    if found.rails[0].levels is not None:
        rows, first = _level_errors(found, steps)
        fields |= {"level_errors": in_units(rows), "first_level": first}
    return Calibration(
        conclusive=True,
        step=float(unit * steps.mean()),
        threshold=float(unit * steps.mean() / 2),
        uncertainty=float(unit * (chance + bias)),
        centre=in_units(centres),
        noise_rms=unit * _noise(chain),
        iq_gain=float(steps[1] / steps[0] - 1) if chain.rails == 2 else None,
        pole=1 - chain.droop if chain.coupled else None,
        pole_uncertainty=_droop_error(chain) if chain.coupled else None,
        extent=unit * _extent(chain, centres - offsets / unit),
        advice=" ".join(f"{text[0].upper()}{text[1:]}." for text in _advice(found, unit)),
        **fields,
    )
