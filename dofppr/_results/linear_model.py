"""A fit as a linear model: its basis, its estimates, and their variances."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._common import COLLINEAR, Floats, Ints, Mask, Regression, SortedRows
from .curve import Curve
from .errors import Errors, Leftover

# Segments this far apart hardly covary, so they share a column of the covariance.
FAR = 16
ROWS_AT_ONCE = 2**12


class TrendBasis:
    """A column for each coefficient of each piece, in its own Newton form.

    `t` and `weights` are those of the samples of the fit. The pieces have these `dofs`,
    their own or more, and meet at the breaks that are `joints`.
    """

    def __init__(
        self, curve: Curve, t: Floats, weights: Floats, dofs: Ints, joints: Mask
    ) -> None:
        pieces, segmentation = curve.newton("A standard error"), curve.segmentation
        count, most = len(dofs), int(dofs.max())
        # Further degrees get their nodes in the middle of the piece.
        nodes = np.pad(pieces.nodes, ((0, 0), (0, most)))[:, :most]
        middles = np.c_[curve.first + (curve.last - curve.first) / 2]
        nodes = np.where(np.arange(most) < np.c_[pieces.dofs], nodes, middles)
        pieces = replace(pieces, nodes=nodes, dofs=dofs)
        self._is_own = np.arange(most) < pieces.dofs[:, np.newaxis]
        self.segments, self.terms = np.nonzero(self._is_own)
        # With a channel for each term, the curve's own code evaluates the basis.
        units = replace(pieces, coefficients=np.tile(np.eye(most), (count, 1, 1)))
        labels, everyone = segmentation.labels(len(t)), np.arange(count)
        peaks = np.maximum.reduceat(
            np.abs(units.values(labels, t)), segmentation.starts
        )
        for ends in curve.extents:
            peaks = np.maximum(peaks, np.abs(units.values(everyone, ends)))
        peaks[peaks == 0] = 1
        units = replace(units, coefficients=units.coefficients / peaks[:, np.newaxis])
        self._curve = replace(curve, pieces=units)
        roots = np.sqrt(weights)[:, np.newaxis]
        self.weighted = self._spread(labels, units.values(labels, t) * roots)

        kinks = np.flatnonzero(joints)
        knots = curve.breaks[kinks]
        gaps = self.of(kinks + 1, knots) - self.of(kinks, knots)
        self.dofs = len(self.segments) - len(kinks)
        gram = self.weighted.T @ self.weighted
        # The ridge is below all rounding, and keeps an undetermined piece from raising.
        gram += 1e-30 * sparse.identity(gram.shape[0])
        system = sparse.bmat([[gram, gaps.T], [gaps, None]]) if len(kinks) else gram
        self._factors = splu(system.tocsc())

    def of(self, segments: Ints, t: Floats) -> sparse.csr_matrix:
        """The rows of these pieces at these times."""
        return self._spread(segments, self._curve.pieces.values(segments, t))

    def at(self, t: Floats) -> sparse.csr_matrix:
        """The rows of the curve itself."""
        return self._spread(self._curve.segments_at(t), self._curve.values(t))

    def solve(self, products: Floats) -> Floats:
        """The normal equations, among the coefficients whose kinks are joined."""
        padded = np.zeros((self._factors.shape[0], products.shape[1]))
        padded[: len(products)] = products
        return self._factors.solve(padded)[: len(products)]

    def _spread(self, segments: Ints, values: Floats) -> sparse.csr_matrix:
        is_own = self._is_own[segments]
        rows, terms = np.nonzero(is_own)
        columns = self.segments.searchsorted(segments)[rows] + terms
        shape = len(segments), len(self.segments)
        return sparse.csr_matrix((values[is_own], (rows, columns)), shape)


class Covariance(NamedTuple):
    """Of the shared coefficients, and of the trend as fitted without them."""

    trend: Floats  # times `LinearModel._probes`
    mixed: Floats
    shared: Floats


class LinearModel:
    """The curve's segments with these `dofs` and `joints`, and the shared terms, whose
    columns are `design`. The terms were fitted with each segment's weights over its
    entry in `divisors`."""

    def __init__(
        self,
        curve: Curve,
        rows: SortedRows,
        design: Floats,
        dofs: Ints,
        joints: Mask,
        divisors: Floats,
    ) -> None:
        self._starts, self._dofs, self._divisors = curve.segmentation[0], dofs, divisors
        self._labels = curve.segmentation.labels(len(rows.first))
        weights = rows.weights / divisors[self._labels][rows.owners]
        self._rows = rows = replace(rows, weights=weights)
        self.basis = TrendBasis(curve, rows.t[rows.first], rows.totals, dofs, joints)
        self._leak, self._detrended, self._scatter = self._detrend(design)
        gram = self._detrended.T @ self._detrended + self._scatter.T @ self._scatter
        self.centre = np.average(design, axis=0, weights=rows.weights)
        # A shared term that the trend could stand in for is taken as given.
        sizes = rows.weights @ (design - self.centre) ** 2
        kept = Regression(gram, COLLINEAR * sizes).kept
        self._inverse = np.zeros_like(gram)
        self._inverse[np.ix_(kept, kept)] = np.linalg.inv(gram[np.ix_(kept, kept)])
        self.is_identified = np.isin(np.arange(design.shape[1]), kept)

    def fit(self, y: Floats, other_dofs: int) -> tuple[Floats, Floats, list[Leftover]]:
        """The trend's coefficients, the shared ones, and what each channel has left.
        The shapes of sharp cycles have taken `other_dofs`."""
        trend, means, scatter = self._detrend(y)
        shared = self._inverse @ (self._detrended.T @ means + self._scatter.T @ scatter)
        means, scatter = (
            means - self._detrended @ shared,
            scatter - self._scatter @ shared,
        )
        roots, owners = np.sqrt(self._divisors[self._labels]), self._rows.owners
        labels = self._labels[owners]
        # Each joint gives a dof back.
        taken = (
            self.basis.dofs - self._dofs.sum() + self.is_identified.sum() + other_dofs
        )
        left = [
            Leftover(
                one * roots,
                self._starts,
                self._dofs,
                np.bincount(labels),
                np.bincount(labels[: len(own)], own**2, len(self._dofs))
                * self._divisors,
                int(taken),
            )
            for one, own in zip(means.T, scatter.T, strict=True)
        ]
        return trend - self._leak @ shared, shared, left

    def covariance(self, errors: Errors) -> Covariance:
        """A column at a time, so that the memory is linear in the rows."""
        basis, probes, inverse = self.basis, self._probes, self._inverse
        deviations = np.sqrt(errors.variances / self._divisors)[self._labels]

        def spread(influence: Floats) -> Floats:
            return deviations * errors.noise.correlation_times(deviations * influence)

        trend = [
            basis.weighted.T @ spread(basis.weighted @ one)
            for one in basis.solve(probes.toarray()).T
        ]
        shared = np.empty_like(self._detrended)
        for index, one in enumerate(inverse):
            shared[:, index] = spread(self._detrended @ one)
        owners = self._labels[self._rows.owners][: len(self._scatter)]
        within = (
            self._scatter.T * (errors.within / self._divisors)[owners] @ self._scatter
        )
        return Covariance(
            basis.solve(np.transpose(trend)),
            basis.solve(basis.weighted.T @ shared),
            inverse @ (self._detrended.T @ shared + within @ inverse),
        )

    def variances(
        self,
        covariances: Sequence[Covariance],
        trend: sparse.csr_matrix,
        shared: Floats | None = None,
    ) -> Floats:
        """By row and covariance, for sums over the coefficients with these factors. A
        row of `trend` may span two neighbouring segments."""
        result = np.empty((trend.shape[0], len(covariances)))
        for start in range(0, len(result), ROWS_AT_ONCE):
            part = slice(start, start + ROWS_AT_ONCE)
            a = trend[part]
            b = (0 if shared is None else shared[part]) - a @ self._leak
            probed = (a @ self._probes).toarray()
            for index, covariance in enumerate(covariances):
                with np.errstate(over="ignore", invalid="ignore"):  # at far times
                    own = (a @ covariance.trend) * probed
                    other = (2 * (a @ covariance.mixed) + b @ covariance.shared) * b
                    result[part, index] = own.sum(axis=1) + other.sum(axis=1)
        return np.maximum(result, 0)

    def _detrend(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """The coefficients of the columns' trend, and the residuals by sample and by
        row."""
        means, scatter = self._rows.split(columns)
        means = means * np.sqrt(self._rows.totals)[:, np.newaxis]
        trend = self.basis.solve(self.basis.weighted.T @ means)
        return trend, means - self.basis.weighted @ trend, scatter

    @cached_property
    def _probes(self) -> sparse.csr_matrix:
        places = self.basis.terms * FAR + self.basis.segments % FAR
        columns = np.unique(places, return_inverse=True)[1]
        return sparse.csr_matrix((np.ones(len(places)), (range(len(places)), columns)))
