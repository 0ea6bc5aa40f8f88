"""Standard errors of a fit, given its breaks, degrees, harmonics and outliers."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._common import (
    COLLINEAR,
    Floats,
    Observations,
    Phases,
    Regression,
    SharedTerms,
    median,
)
from .._noise import Noise, estimate_noise
from .curve import Curve
from .trend_basis import TrendBasis

# Segments this far apart hardly covary, so they share a column of the covariance.
FAR = 16
ROWS_AT_ONCE = 2**15


class Errors(NamedTuple):
    """One channel's noise, with the variances of a row of weight 1."""

    noise: Noise
    variance: float
    within: float  # among the rows at one time
    dofs: float  # of Student's t for an interval


class Covariance(NamedTuple):
    """Of the shared coefficients, and of the trend as fitted without them."""

    trend: Floats  # times `Uncertainty._probes`
    mixed: Floats
    shared: Floats


class Uncertainty:
    """`observations` are the rows of the fit without its outliers."""

    def __init__(
        self,
        curve: Curve,
        terms: SharedTerms,
        observations: Observations,
        phases: Phases,
    ) -> None:
        rows = replace(
            observations, weights=observations.weights / median(observations.weights)
        )
        self.basis = basis = TrendBasis(curve, rows.t[rows.first], rows.totals)
        design, roots = terms.design(phases, rows.covariates), np.sqrt(rows.totals)
        means, scatter = rows.split(design)
        means = means * roots[:, np.newaxis]
        self._leak = basis.solve(basis.weighted.T @ means)
        self._detrended = means - basis.weighted @ self._leak
        self._scatter = scatter.T @ scatter
        gram = self._detrended.T @ self._detrended + self._scatter
        self._centre = np.average(design, axis=0, weights=rows.weights)
        centred = design - self._centre
        # A shared term that the trend could stand in for is taken as given.
        kept = Regression(gram, COLLINEAR * (rows.weights @ centred**2)).kept
        self._inverse = np.zeros_like(gram)
        self._inverse[np.ix_(kept, kept)] = np.linalg.inv(gram[np.ix_(kept, kept)])
        self.is_identified = np.isin(np.arange(len(terms)), kept)

        left = rows.y - design @ terms.coefficients - curve.values(rows.t)
        starts, dofs, _ = curve.segmentation
        self._terms, taken = terms, len(kept) + max(terms.removed.dofs - len(terms), 0)
        self.errors = [
            _errors(estimate_noise(one * roots, starts, dofs), spread, basis, taken)
            for one, spread in zip(*(part.T for part in rows.split(left)), strict=True)
        ]
        places = basis.terms * FAR + basis.segments % FAR
        self._probes = (places[:, np.newaxis] == np.unique(places)).astype(float)
        self._covariances = list(map(self._covariance, self.errors))

    def variances(
        self, trend: sparse.csr_matrix, shared: Floats | None = None
    ) -> Floats:
        """By row and channel, for sums over the coefficients with these factors. A row
        of `trend` may span two neighbouring segments."""
        result = np.empty((trend.shape[0], len(self.errors)))
        for start in range(0, len(result), ROWS_AT_ONCE):
            part = slice(start, start + ROWS_AT_ONCE)
            a = trend[part]
            b = (0 if shared is None else shared[part]) - a @ self._leak
            for channel, covariance in enumerate(self._covariances):
                own = (a @ covariance.trend) * (a @ self._probes)
                other = (2 * (a @ covariance.mixed) + b @ covariance.shared) * b
                result[part, channel] = own.sum(axis=1) + other.sum(axis=1)
        return np.maximum(result, 0)

    def of_shared_terms(self) -> Floats:
        """Like their `coefficients`; NaN where the trend could stand in for one."""
        variances = np.array([one.shared.diagonal() for one in self._covariances])
        return np.sqrt(np.where(self.is_identified, variances, np.nan)).T

    def of_new_rows(self, t: Floats, design: Floats) -> Floats:
        """The variance of an observation of the median weight around its prediction."""
        noise = np.array([one.variance for one in self.errors])
        return noise + self.variances(self.basis.at(t), design)

    def of_shared_values(self, design: Floats) -> Floats:
        """The variance of the shared terms, around their mean over the rows."""
        no_trend = sparse.csr_matrix((len(design), len(self.basis.segments)))
        return np.nan_to_num(self.variances(no_trend, design - self._centre))

    def of_phases(self, phases: Phases) -> Floats | float:
        """What a new row's place in the cycles adds to both of those."""
        return self._terms.doubts(
            phases, np.array([one.variance for one in self.errors])
        )

    def _covariance(self, errors: Errors) -> Covariance:
        basis, detrended, inverse = self.basis, self._detrended, self._inverse
        influence = basis.weighted @ basis.solve(self._probes)
        spread = errors.variance * errors.noise.correlation_times(
            np.hstack([influence, detrended @ inverse])
        )
        trend, mixed = np.hsplit(
            basis.solve(basis.weighted.T @ spread), [influence.shape[1]]
        )
        between = detrended.T @ spread[:, influence.shape[1] :]
        within = errors.within * self._scatter @ inverse
        return Covariance(trend, mixed, inverse @ (between + within))


def _errors(
    noise: Noise, scatter: Floats, basis: TrendBasis, shared_dofs: int
) -> Errors:
    """`scatter` is that of the rows around their samples, if times repeat."""
    rows, spread = len(scatter) or noise.size, float(scatter @ scatter)
    dofs = rows - basis.dofs - shared_dofs
    if dofs <= 0:
        return Errors(noise, math.nan, math.nan, dofs)
    # Each dof of the trend has taken a long-run variance out of the residuals.
    beyond = max(noise.long_run - 1, 0)
    variance = (noise.squares + spread) / max(dofs - beyond * basis.dofs, dofs / 2)
    within = spread / max(rows - noise.size, 1) if noise.partials else variance
    # The long-run variance is that much less certain than a variance.
    return Errors(noise, variance, within, max(dofs / (1 + 2 * beyond), min(dofs, 2)))
