"""Standard errors of a fit's values, given its breaks, degrees, terms and outliers."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._common import Floats, Ints, Mask, Observations, Phases, SharedTerms, median
from .curve import Curve
from .errors import Errors, Leftover, errors_of
from .linear_model import Covariance, LinearModel


class Uncertainty:
    """`observations` are the rows of the fit without its outliers."""

    def __init__(
        self,
        curve: Curve,
        terms: SharedTerms,
        observations: Observations,
        phases: Phases,
        per_segment: bool,
    ) -> None:
        self.curve, self.terms, self.per_segment = curve, terms, per_segment
        weights = observations.weights / median(observations.weights)
        rows = replace(observations, weights=weights)
        self._design = terms.design(phases, rows.covariates)
        self.shared = self._design @ terms.coefficients
        self.rows = rows
        self._left = rows.y - self.shared - curve.values(rows.t)

    def refit(
        self, dofs: Ints, joints: Mask
    ) -> tuple[LinearModel, Floats, Floats, list[Leftover]]:
        """A model that holds the fit's, how its trend's coefficients and its shared
        ones differ from the fit's, and what it leaves."""
        model = LinearModel(
            self.curve, self.rows, self._design, dofs, joints, self._loudness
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
        """What a new row's place in the cycles adds to both of those."""
        typical = np.average(self.noise_variances, axis=0, weights=self.curve.lengths)
        return self.terms.doubts(phases, typical)

    @cached_property
    def _own(self) -> tuple[LinearModel, list[Errors]]:
        model, _, _, left = self.refit(self.curve.degrees + 1, ~self.curve.is_jump)
        return model, [errors_of(one, self.per_segment) for one in left]

    @cached_property
    def _covariances(self) -> list[Covariance]:
        model, errors = self._own
        return list(map(model.covariance, errors))

    @cached_property
    def _loudness(self) -> Floats:
        """By segment, the geometric mean of the channels' variances, in any unit."""
        curve, rows = self.curve, self.rows
        if not self.per_segment or not len(self.terms):
            return np.ones(len(curve.degrees))
        firsts = rows.first[curve.segmentation.starts]
        squares = np.add.reduceat(rows.weights[:, np.newaxis] * self._left**2, firsts)
        variances = squares / np.diff(firsts, append=len(rows))[:, np.newaxis]
        shares = variances / np.where(variances.any(axis=0), variances.max(axis=0), 1)
        return np.exp(np.log(np.maximum(shares, 1e-8)).mean(axis=1))
