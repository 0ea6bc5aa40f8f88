"""Standard errors of a fit's values, given its breaks, degrees, terms and outliers."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._common import Floats, Ints, Mask, Observations, Phases, SharedTerms
from .._noise import Dispersion
from .curve import Curve
from .errors import Errors, Leftover, errors_of
from .linear_model import Covariance, LinearModel


class Uncertainty:
    """`adjusted` are the rows of the fit less its outliers and its shared terms, and
    `design` holds their columns of those terms."""

    def __init__(
        self,
        curve: Curve,
        terms: SharedTerms,
        adjusted: Observations,
        design: Floats,
        dispersion: Dispersion,
    ) -> None:
        self.curve, self.terms, self.dispersion = curve, terms, dispersion
        weights = adjusted.weights / adjusted.usual_weight
        self.rows, self._design = replace(adjusted, weights=weights), design
        self._left = adjusted.y - curve.values(adjusted.t)

    def refit(
        self, dofs: Ints, joints: Mask
    ) -> tuple[LinearModel, Floats, Floats, list[Leftover]]:
        """A model that holds the fit's, how its trend's coefficients and its shared
        ones differ from the fit's, and what it leaves."""
        model = LinearModel(
            self.curve, self.rows, self._design, dofs, joints, self._relative_variances
        )
        other_dofs = max(self.terms.removed.dofs - len(self.terms), 0)
        return model, *model.fit(self._left, other_dofs)

    @cached_property
    def noise_variances(self) -> Floats:
        """By segment and channel, for a row of the median weight."""
        if not self.curve.is_polynomial:
            spare = len(self.rows) - self.curve.segmentation.total_dofs
            pooled = self.rows.weights @ self._left**2 / (spare or np.nan)
            return np.tile(pooled, (len(self.curve.degrees), 1))
        return np.column_stack([one.variances for one in self._own[1]])

    def of_new_rows(self, t: Floats, design: Floats) -> Floats:
        """The variance of an observation of the median weight around its prediction."""
        model, result = self._own[0], self.noise_variances[self.curve.segments_at(t)]
        return result + model.variances(self._covariances, model.basis.at(t), design)

    def of_shared_values(self, design: Floats) -> Floats:
        """The variance of the shared terms, around their mean over the rows."""
        model = self._own[0]
        no_trend = sparse.csr_matrix((len(design), len(model.basis.segments)))
        centred = design - model.centre
        return np.nan_to_num(model.variances(self._covariances, no_trend, centred))

    def of_phases(self, phases: Phases) -> Floats | float:
        """The variance that a new row's place in the cycles adds to its value's."""
        typical = np.average(self.noise_variances, axis=0, weights=self.curve.lengths)
        return self.terms.phase_variances(phases, typical)

    @cached_property
    def _own(self) -> tuple[LinearModel, list[Errors]]:
        model, _, _, left = self.refit(self.curve.degrees + 1, ~self.curve.is_jump)
        return model, [errors_of(one, self.dispersion) for one in left]

    @cached_property
    def _covariances(self) -> list[Covariance]:
        model, errors = self._own
        return list(map(model.covariance, errors))

    @cached_property
    def _relative_variances(self) -> Floats:
        """By segment, what the fit of the shared terms divided its weights by."""
        starts, rows = self.curve.segmentation.starts, self.rows
        if not len(self.terms):
            return np.ones(len(starts))
        squares = rows.weights[:, np.newaxis] * self._left**2
        return self.dispersion.relative_variances(squares, rows.first[starts])
