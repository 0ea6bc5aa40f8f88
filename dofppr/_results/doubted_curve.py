"""The error of a fitted curve whose degrees and jumps were chosen from the data.

docs/intervals.md has the formulas.
"""

import numpy as np
from scipy.special import softmax

from .._common import Floats
from .errors import errors_of
from .uncertainty import Uncertainty

# A bend that the fit has missed takes so many further degrees to show, and a cubic.
FURTHER_DEGREES, CUBIC = 2, 3


class DoubtedCurve:
    """A fit beside the model with further degrees in each piece."""

    def __init__(self, fit: Uncertainty, max_degree: int) -> None:
        curve = self._curve = fit.curve
        most = np.maximum(
            np.minimum(curve.lengths - 1, max_degree + 1), curve.degrees + 1
        )
        dofs = np.minimum(np.maximum(curve.degrees + FURTHER_DEGREES, CUBIC) + 1, most)
        self._model, self._trend, self._shared, left = fit.refit(dofs, ~curve.is_jump)
        errors = [errors_of(one, fit.dispersion, is_cautious=True) for one in left]
        self._covariances = list(map(self._model.covariance, errors))
        noises = np.column_stack([one.variances * one.noise.long_run for one in errors])
        self._times = fit.rows.t[fit.rows.first]
        self._of_places = _errors_of_places(fit, noises)

    def of_values(self, t: Floats, design: Floats) -> Floats:
        """The mean squared error, with the shared terms' columns `design`."""
        basis = self._model.basis.at(t)
        variances = self._model.variances(self._covariances, basis, design)
        shifts = basis @ self._trend + design @ self._shared
        of_places = [np.interp(t, self._times, one, 0, 0) for one in self._of_places.T]
        with np.errstate(over="ignore"):  # at far times
            return variances + shifts**2 + np.column_stack(of_places)


def _errors_of_places(fit: Uncertainty, noises: Floats) -> Floats:
    """By sample and channel: each found jump's square, times the probability that it
    lies on the sample's other side. That comes from the likelihood of each place
    between the middles of its two pieces."""
    curve, rows = fit.curve, fit.rows
    t, y, starts = rows.t[rows.first], rows.split(rows.y)[0], curve.segmentation.starts
    middles, errors = starts + curve.lengths // 2, np.zeros_like(y)
    for index in np.flatnonzero(curve.is_found & curve.is_jump):
        near = np.arange(middles[index], middles[index + 1])
        is_after = (near >= starts[index + 1])[:, np.newaxis]
        at_break = curve.breaks[[index, index]]
        jump = np.diff(curve.pieces.values(index + np.arange(2), at_break), axis=0)
        # A sample on the wrong side is off by the jump, whatever the pieces do further
        # on.
        left = y[near] - curve.values(t[near])
        moved = left + np.where(is_after, jump, -jump)
        with np.errstate(all="ignore"):
            losses = (moved**2 - left**2) / noises[index + is_after[:, 0]]
        losses = (
            np.nan_to_num(losses, nan=1e9).clip(-1e9, 1e9).sum(axis=1)
            * rows.totals[near]
        )
        deviances = np.r_[0, np.cumsum(np.where(is_after[:, 0], losses, -losses))]
        passed = softmax(-deviances / 2).cumsum()[:-1, np.newaxis]
        errors[near] += np.where(is_after, 1 - passed, passed).clip(0) * jump**2
    return errors
