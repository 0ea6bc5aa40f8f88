"""A table of each segment's level, slope and jump, with their uncertainty."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from .._common import Floats, Ints, import_optional
from .curve import Curve
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    import pandas as pd


def summarize(
    curve: Curve, uncertainty: Uncertainty, confidence_level: float
) -> "pd.DataFrame":
    pd = import_optional("pandas", "summary()")
    bounds = curve.axis.decode(curve.bounds)
    columns = {"start": bounds[:-1], "end": bounds[1:]}
    dofs = [one.dofs for one in uncertainty.errors]
    quantiles = stdtrit(dofs, (1 + confidence_level) / 2)
    estimates = _measure(curve, curve.pieces.values)
    for name, factors in _measure(curve, uncertainty.basis.of).items():
        values, errors = estimates[name], np.sqrt(uncertainty.variances(factors))
        if name == "jump":
            values[0] = errors[0] = np.nan
        margins = quantiles * errors
        parts = {"": values, "_se": errors, "_low": values - margins}
        parts["_high"] = values + margins
        for channel in range(curve.n_channels):
            stem = f"{name}_{channel}" if curve.n_channels > 1 else name
            columns |= {stem + end: part[:, channel] for end, part in parts.items()}
    return pd.DataFrame(columns).rename_axis("segment")


def _measure(curve: Curve, at: Callable[[Ints, Floats], Any]) -> dict[str, Any]:
    """Each quantity is linear in the pieces, so the same sums serve their values and
    their basis."""
    segments = np.arange(len(curve.degrees))
    starts, ends = curve.bounds[:-1], curve.bounds[1:]
    times, weights = curve.quadrature("summary()")
    level = sum(
        w * at(segments, t) for t, w in zip(times.T.copy(), weights, strict=True)
    )
    spans = np.where(ends > starts, ends - starts, np.inf)
    rise = at(segments, ends) - at(segments, starts)
    step = at(segments, starts) - at(np.maximum(segments - 1, 0), starts)
    return {
        "level": level,
        "slope": sparse.diags(1 / spans) @ rise,
        "jump": sparse.diags(np.r_[0.0, curve.is_jump]) @ step,
    }
