"""A table of each segment's level, slope and changes, with their uncertainty."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.special import stdtr, stdtrit

from .._common import Floats, Ints, Mask, import_optional
from .._solvers import Settings
from .curve import Curve
from .inference import CoarserModel, Inference, Measured
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    import pandas as pd

CHANGES = "jump", "slope_change"


def summarize(
    fit: Uncertainty,
    settings: Settings,
    coarser: CoarserModel | None,
    confidence_level: float,
) -> tuple["pd.DataFrame", Floats]:
    """The table, and the standard errors of the shared terms' coefficients."""
    pd, curve = import_optional("pandas", "summary()"), fit.curve
    dofs, is_constant = curve.degrees + 1, curve.degrees == 0
    # To let the pieces part at a kink is to allow for the error of its place.
    is_given = ~curve.is_found & (settings.continuity == "joined")
    is_loose = curve.lengths < dofs  # it needs its knots
    joints = ~curve.is_jump & (is_given | is_loose[:-1] | is_loose[1:])
    lines = dofs + (is_constant & (curve.lengths > 1))
    own = Inference(fit, dofs, joints, coarser)
    sloped = Inference(fit, lines, joints, coarser) if (lines > dofs).any() else own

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
        if name == "jump":
            values[1:][~curve.is_jump] = 0
            found.errors[np.r_[False, ~curve.is_jump] & ~is_fixed[name]] = 0
        parts = _columns(values, found, is_fixed[name], confidence_level)
        if name == "level":
            del parts["_p"]
        elif name in CHANGES:
            parts["_p"][1:][curve.is_found] = np.nan
            for part in parts.values():
                part[0] = np.nan
        for channel in range(curve.n_channels):
            stem = f"{name}_{channel}" if curve.n_channels > 1 else name
            columns |= {stem + end: part[:, channel] for end, part in parts.items()}
    shared = (sloped if settings.max_degree else own).of_shared_terms()
    return pd.DataFrame(columns).rename_axis("segment"), shared


def _columns(
    values: Floats, found: Measured, is_fixed: Mask, confidence_level: float
) -> dict[str, Floats]:
    centres = values + found.shifts * is_fixed[:, np.newaxis]
    margins = stdtrit(found.dofs, (1 + confidence_level) / 2) * found.errors
    with np.errstate(divide="ignore", invalid="ignore"):
        chances = 2 * stdtr(found.dofs, -np.abs(centres) / found.errors)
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
