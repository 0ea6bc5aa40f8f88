"""A table of each segment's level, slope and changes, with their uncertainty."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtr, stdtrit

from .._common import Floats, Ints, Mask, Samples
from .._solvers import Settings
from .curve import Curve
from .found_jumps import scores_against_curves
from .known_jumps import (
    beside_found_changes,
    bias_aware,
    curvedness,
    with_further_degrees,
)
from .sizes import sizes_of_changes
from .uncertainty import CoarserModel, Inference, Measured, Uncertainty

CHANGES = "jump", "slope_change"
# A curve that trails a jump by this z-score counts in full, and by twice that not at
# all.
PLAUSIBLE_CURVE = 3.0


class Likelihood(Protocol):
    """What a table needs of data that are not normal."""

    @property
    def stabilized(self) -> Samples:
        """Samples on a scale with even noise, which is that of the working rows."""

    def mend(
        self, name: str, parts: dict[str, Floats], confidence_level: float, joints: Mask
    ) -> None:
        """Overwrite those entries of a quantity's columns for which Wald's fail."""


def summarize(
    fit: Uncertainty,
    settings: Settings,
    coarser: CoarserModel | None,
    confidence_level: float,
    likelihood: Likelihood | None = None,
) -> tuple[pd.DataFrame, Floats]:
    """The table, and the standard errors of the shared terms' coefficients."""
    curve = fit.curve
    dofs, is_constant = curve.degrees + 1, curve.degrees == 0
    # To let the pieces part at a kink is to allow for the error of its place.
    is_given = ~curve.is_found & (settings.continuity == "joined")
    is_loose = curve.lengths < dofs  # it needs its knots
    joints = ~curve.is_jump & (is_given | is_loose[:-1] | is_loose[1:])
    lines = dofs + (is_constant & (curve.lengths > 1))
    refit = partial(Inference, fit, joints=joints, coarser=coarser)
    own = refit(dofs)
    sloped = refit(lines) if (lines > dofs).any() else own
    is_tested = ~curve.is_found & ~joints

    # Where the fit has fixed a value at 0, only the larger model says anything of it.
    is_fixed = {
        "level": np.zeros(len(dofs), bool),
        "slope": is_constant,
        "jump": np.r_[False, ~curve.is_jump & ~curve.is_found & ~joints],
        "slope_change": is_constant | np.roll(is_constant, 1),
    }
    has_found_end = np.r_[False, curve.is_found] | np.r_[curve.is_found, False]
    lacks_slope = (is_constant & (lines == 1)) | (is_loose & has_found_end)
    is_unknown = {"slope": lacks_slope}
    is_unknown["slope_change"] = lacks_slope | np.roll(lacks_slope, 1)

    bounds = curve.axis.decode(curve.bounds)
    columns = {"start": bounds[:-1], "end": bounds[1:]}
    factors = [_measure(curve, one.basis.of) for one in (own, sloped)]
    for name, (later, earlier) in _measure(curve, curve.pieces.values).items():
        if name in is_unknown:
            found = own.of_slopes(*factors[0][name])
            found = found.where(is_fixed[name], sloped.of_slopes(*factors[1][name]))
            found.errors[is_unknown[name]] = np.nan
        else:
            found = own.of_trend(*factors[0][name])
        values = later - earlier
        is_shifted = is_fixed[name]
        if name == "jump" and is_tested.any():
            safe = _at_known_jumps(
                fit, own, refit, values, is_tested, settings.max_degree
            )
            # The estimate stays the model's, so what may bias it counts as error.
            safe = safe._replace(errors=np.hypot(safe.errors, safe.shifts))
            found = found.where(np.r_[False, is_tested], safe)
            is_shifted = is_shifted & np.r_[True, ~is_tested]
        found.errors[:] = np.maximum(found.errors, _rounding(fit, name))
        if name == "jump":
            values[1:][~curve.is_jump] = 0
            found.errors[np.r_[False, ~curve.is_jump] & ~is_fixed[name]] = 0
        parts = _columns(values, found, is_shifted, confidence_level)
        if likelihood is not None:
            likelihood.mend(name, parts, confidence_level, joints)
        if name == "jump":
            _allow_for_curves(
                parts, fit, sloped, likelihood, found.dofs, confidence_level
            )
        if name == "level":
            del parts["_p"]
        elif name in CHANGES:
            parts["_p"][1:][curve.is_found] = np.nan
            for part in parts.values():
                part[0] = np.nan
        for channel in range(curve.n_channels):
            stem = f"{name}_{channel}" if curve.n_channels > 1 else name
            columns |= {stem + end: part[:, channel] for end, part in parts.items()}
    sizes = np.vstack([np.full(curve.n_channels, np.nan), sizes_of_changes(curve)])
    for channel, column in enumerate(sizes.T):
        columns[f"change_{channel}" if curve.n_channels > 1 else "change"] = column
    shared = (sloped if settings.max_degree else own).of_shared_terms()
    return pd.DataFrame(columns).rename_axis("segment"), shared


def _at_known_jumps(
    fit: Uncertainty,
    own: Inference,
    refit: Callable[[Ints], Inference],
    jumps: Floats,
    is_tested: Mask,
    max_degree: int,
) -> Measured:
    """The jumps' estimates, made safe at the tested breaks. Mends `jumps` in place."""
    curve, models, dofs = fit.curve, [own], fit.curve.degrees + 1
    for count in 1, 2:
        before, dofs = dofs, with_further_degrees(curve, is_tested, count, max_degree)
        models.append(refit(dofs) if (dofs > before).any() else models[-1])
    estimates = [one.of_trend(*_measure(curve, one.basis.of)["jump"]) for one in models]
    later, earlier = _measure(curve, curve.pieces.values)["slope_change"]
    errors = own.of_trend(*_measure(curve, own.basis.of)["slope_change"]).errors
    scores = (later - earlier) / np.maximum(errors, np.finfo(float).tiny ** 0.5)
    found = bias_aware(estimates, curvedness(curve, scores))
    shifts, variances = beside_found_changes(fit, is_tested)
    jumps[1:] += shifts
    found.shifts[1:][shifts != 0] = 0
    found.errors[1:] = np.sqrt(found.errors[1:] ** 2 + variances)
    return found


def _allow_for_curves(
    parts: dict[str, Floats],
    fit: Uncertainty,
    inference: Inference,
    likelihood: Likelihood | None,
    dofs: Floats,
    confidence_level: float,
) -> None:
    """Widen each found jump's error until its z-score is at most that against a curve.
    It need not pass the jump itself, at which the interval holds 0."""
    rows, noises = fit.rows, inference.long_run_variances
    samples = rows.samples(rows.y) if likelihood is None else likelihood.stabilized
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = scores_against_curves(fit.curve, samples, noises)
    jumps, errors = parts[""][1:], parts["_se"][1:]
    doubts = (2 - scores / PLAUSIBLE_CURVE).clip(0, 1)
    least = doubts * np.abs(jumps) / np.maximum(scores, 1)
    margins = stdtrit(dofs[1:], (1 + confidence_level) / 2) * least
    errors[:] = np.maximum(errors, least)
    parts["_low"][1:] = np.minimum(parts["_low"][1:], jumps - margins)
    parts["_high"][1:] = np.maximum(parts["_high"][1:], jumps + margins)


def _rounding(fit: Uncertainty, name: str) -> Floats:
    """By segment and channel, the least error of a quantity: that of an exact fit."""
    y, spans = fit.rows.y, np.diff(fit.curve.bounds)[:, np.newaxis]
    of_values = 1e-10 * np.ptp(y, axis=0) + 1e-13 * np.abs(y).max(axis=0)
    if name == "slope_change":
        spans = np.minimum(spans, np.roll(spans, 1))
    return (
        of_values / np.where(spans > 0, spans, np.inf) if "slope" in name else of_values
    )


def _columns(
    values: Floats, found: Measured, is_shifted: Mask, confidence_level: float
) -> dict[str, Floats]:
    centres = values + found.shifts * is_shifted[:, np.newaxis]
    margins = stdtrit(found.dofs, (1 + confidence_level) / 2) * found.errors
    with np.errstate(divide="ignore", invalid="ignore"):
        chances = 2 * stdtr(found.dofs, -np.abs(centres) / found.errors)
    # The interval holds the estimate, and so holds 0 at any level if that lies between.
    chances[(np.sign(values) * np.sign(centres) <= 0) & ~np.isnan(chances)] = 1
    return {
        "": values,
        "_se": found.errors,
        "_low": np.minimum(centres - margins, values),
        "_high": np.maximum(centres + margins, values),
        "_p": chances,
    }


def _measure(
    curve: Curve, at: Callable[[Ints, Floats], Any]
) -> dict[str, tuple[Any, Any]]:
    """Each quantity is a part from its own segment, less one from that before. Both are
    linear in the pieces, so the same sums serve their values and their basis."""
    segments = np.arange(len(curve.degrees))
    before = np.maximum(segments - 1, 0)
    starts, ends = curve.bounds[:-1], curve.bounds[1:]
    times, weights = curve.quadrature("summary()")
    level = sum(
        w * at(segments, t) for t, w in zip(times.T.copy(), weights, strict=True)
    )
    spans = np.where(ends > starts, ends - starts, np.inf)
    slope = sparse.diags(1 / spans) @ (at(segments, ends) - at(segments, starts))
    return {
        "level": (level, 0 * level),
        "slope": (slope, 0 * slope),
        "jump": (at(segments, starts), at(before, starts)),
        "slope_change": (slope, slope[before]),
    }
