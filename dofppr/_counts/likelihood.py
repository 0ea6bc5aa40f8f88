"""Polynomials for the link of a Poisson or binomial mean, and their deviances."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._common import Floats, Ints, Mask, Samples, SortedRows, as_indices
from .._kernels import CountStream
from .._noise import estimate_noise
from .._solvers import (
    Family,
    JoinedPolynomials,
    LeastSquares,
    NewtonPieces,
    Pieces,
    Polynomials,
    Scaling,
    Segmentation,
    Settings,
)
from .distributions import DISTRIBUTIONS, Distribution
from .overdispersion import Overdispersion, estimate_overdispersion, overdispersed_costs

# A segment without events, or without failures, is fitted as if it had so many.
NO_EVENTS = 1e-9
# Fisher scoring ends once a step would gain so little deviance.
SETTLED = 1e-7
MOST_STEPS, MOST_HALVINGS = 60, 30
# The range of offsets whose exponentials the sums can still hold together.
WIDEST_OFFSETS = 100.0
# Rows without events do not hold their link back. Across a gap it could overflow.
FURTHEST_LINK = 1e6
# So many fits are kept, for the search to come back to.
KEPT_FITS = 16


@dataclass(frozen=True)
class CountResampler:
    """The parametric bootstrap. Counts of `inflation` times their distribution's
    variance are drawn as those of an exposure that is so many times less."""

    samples: Samples
    rows: SortedRows
    distribution: Distribution
    inflation: float
    redraws = False

    def draw(self, rng: np.random.Generator, signal: Floats) -> Samples:
        """One new series, around this trend of the link."""
        rows, samples = self.rows, self.samples
        eta = signal[rows.owners, 0] + (0 if rows.offsets is None else rows.offsets)
        y = self.distribution.draw(rng, eta, rows.weights / max(self.inflation, 1e-30))
        means = np.add.reduceat(rows.weights * y, rows.first) / samples.weights
        means = means.clip(max=self.distribution.highest)
        return replace(samples, y=np.c_[means], replicates=replace(rows, y=np.c_[y]))


class CountLikelihood(Family):
    """Costs are deviances. Arrays named `eta` hold the trend's values at the samples.

    Only constants can be streamed, so `stream` has no higher degrees.
    """

    may_prune = is_deviance = True
    loss_power = None
    unit = 1.0

    def __init__(self, samples: Samples, settings: Settings) -> None:
        super().__init__(samples, settings)
        Scaling(samples)  # refuses what is out of range
        self.distribution = DISTRIBUTIONS[settings.distribution]
        rows = samples.replicates
        if rows is None or rows.offsets is None:  # the samples then say all
            rows = replace(samples, replicates=None).distinct_rows
        self._rows, self._y, self._owners = rows, rows.y[:, 0], rows.owners
        self._offsets = 0.0 if rows.offsets is None else rows.offsets
        # Tolerances are in events, unless the values add up to less than one.
        self._events = min(float(rows.weights @ self._y), 1.0) or 1.0
        self._fits: dict[bytes, tuple[Pieces, Floats]] = {}

    @property
    def stand_in_length(self) -> int:
        return self.settings.min_segment_length

    @property
    def is_exact(self) -> bool:
        """Whether `levels` have the costs of all allowed segments."""
        is_pooled = self._rows.offsets is None or self._exposures is not None
        return is_pooled and self.max_dofs == 1 and self.settings.continuity == "none"

    @cached_property
    def levels(self) -> Samples:
        """The samples as rates of `_exposures`, or else without regard to offsets."""
        samples = replace(self.samples, replicates=None)
        if (exposures := self._exposures) is None:
            return samples
        rates = samples.y * np.c_[samples.weights / exposures]
        return replace(samples, y=rates, weights=exposures)

    @cached_property
    def _exposures(self) -> Floats | None:
        """The samples' weights times their offsets' factors. Only a Poisson mean has
        such factors, and only moderate ones fit a float."""
        offsets, is_poisson = self._rows.offsets, self.distribution.highest == np.inf
        if offsets is None or not is_poisson or np.ptp(offsets) > WIDEST_OFFSETS:
            return None
        return self._sums(np.exp(offsets - offsets.mean()))

    @cached_property
    def event_size(self) -> float:
        return self.distribution.event_size(self._y, self._rows.weights)

    def stream(self) -> CountStream:
        y, weights = self.levels.y[:, 0], self.levels.weights
        seen = self.distribution.outcomes(y).clip(0) * weights
        return self.restricted(CountStream(seen, weights))

    def fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        if (key := segmentation.key) not in self._fits:
            if len(self._fits) == KEPT_FITS:
                del self._fits[next(iter(self._fits))]
            self._fits[key] = self._fit(segmentation)
        return self._fits[key]

    @np.errstate(over="ignore")  # a step that overflows is halved like any other
    def fit_by(
        self, least_squares: LeastSquares, segmentation: Segmentation
    ) -> tuple[Pieces, Floats]:
        """Fisher scoring, with each step halved until the deviance falls."""
        t, labels = self.samples.t, segmentation.labels(len(self.samples))
        y, start = self._start(segmentation)
        working = self._working(self.distribution.working, y, start)
        eta, cost = np.zeros(len(t)), np.inf
        for _ in range(MOST_STEPS):
            pieces = least_squares(working)[0]
            step = pieces.values(labels, t)[:, 0] - eta
            rounding = 1e-26 * float(working.weights @ (1 + eta**2))
            gain = working.weights @ step**2 if cost < np.inf else np.inf
            if gain <= SETTLED * self._events + rounding:
                eta = eta + step
                break
            for _ in range(MOST_HALVINGS):
                if (lower := self._deviances(y, eta + step).sum()) <= cost * (1 + 1e-9):
                    break
                step /= 2
            eta, cost = eta + step, lower
            working = self._working(self.distribution.working, y, self._at_rows(eta))
        else:  # those of the last step may lie beyond it
            pieces = least_squares(replace(working, y=np.c_[eta]))[0]
        return pieces, np.add.reduceat(
            self._deviances(self._y, eta), segmentation.starts
        )

    def linearized(self, working: Samples) -> Polynomials:
        """The family of the same pieces, for a working response."""
        is_free = self.settings.continuity == "none"
        return (Polynomials if is_free else JoinedPolynomials)(working, self._plain)

    def eta(self, segmentation: Segmentation) -> Floats:
        labels = segmentation.labels(len(self.samples))
        return self.fit(segmentation)[0].values(labels, self.samples.t)[:, 0]

    def working(self, eta: Floats, by_secants: bool = False) -> Samples:
        """The least-squares problem that the deviance resembles near this trend."""
        rule = self.distribution.secants if by_secants else self.distribution.working
        return self._working(rule, self._y, self._at_rows(eta))

    def noise(self, segmentation: Segmentation) -> tuple[Overdispersion, float]:
        """Return what Pearson's residuals show: the overdispersion, and the peak
        long-run variance ratio."""
        samples, (starts, dofs, _) = self.samples, segmentation
        working = self.working(eta := self.eta(segmentation))
        residuals = (working.y[:, 0] - eta) * np.sqrt(working.weights)
        residuals[residuals**2 < SETTLED * self._events] = 0  # of no events
        lengths = segmentation.lengths(len(samples))
        spare = (1 - dofs / lengths).repeat(lengths) - samples.removed.dofs / len(eta)
        return (
            estimate_overdispersion(
                residuals**2, working.weights, spare, self.event_size
            ),
            estimate_noise(residuals, starts, dofs).peak_long_run,
        )

    def overdispersed_costs(self, segmentation: Segmentation, unit: float) -> Floats:
        """Return the fit's two costs under overdispersion, for counts in this unit."""
        means = self.distribution.mean(self._at_rows(self.eta(segmentation)))
        weights = self.samples.weights
        seen, expected = (
            self.distribution.outcomes(shares) * weights / unit
            for shares in (self.samples.y[:, 0], self._sums(means) / weights)
        )
        return overdispersed_costs(seen, expected)

    def resampler(self, segmentation: Segmentation, fitted: Floats) -> CountResampler:
        found, long_run = self.noise(segmentation)
        inflation = found.factor * long_run
        return CountResampler(self.samples, self._rows, self.distribution, inflation)

    @property
    def _plain(self) -> Settings:
        return self.settings.least_squares()

    def _fit(self, segmentation: Segmentation) -> tuple[Pieces, Floats]:
        starts, dofs, knots = segmentation
        if dofs.max() > 1 or knots is not None or self._rows.offsets is not None:
            return self.fit_by(
                lambda working: self.linearized(working).fit(segmentation), segmentation
            )
        # Constants need no iteration.
        levels = self.distribution.link(self._means(starts)[0])
        eta = levels[segmentation.labels(len(self.samples))]
        nodes, ones = np.c_[self.samples.t[starts]], np.ones(len(starts))
        pieces = NewtonPieces(nodes, ones, levels.reshape(-1, 1, 1), as_indices(dofs))
        return pieces, np.add.reduceat(self._deviances(self._y, eta), starts)

    def _means(self, starts: Ints) -> tuple[Floats, Mask]:
        """Return the segments' means, and which have been moved off an end of their
        range."""
        totals = np.add.reduceat(self.samples.weights, starts)
        means = np.add.reduceat(self._sums(self._y), starts) / totals
        least = (NO_EVENTS * self._events / totals).clip(max=0.25)
        highest = self.distribution.highest - np.maximum(least, 1e-15)
        is_extreme = (means == 0) | (means >= self.distribution.highest)
        return np.where(is_extreme, means.clip(least, highest), means), is_extreme

    def _start(self, segmentation: Segmentation) -> tuple[Floats, Floats]:
        """Return the values to fit, and links halfway to their segments' means."""
        labels = segmentation.labels(len(self.samples))[self._owners]
        means, is_extreme = (one[labels] for one in self._means(segmentation.starts))
        y = np.where(is_extreme, means, self._y)
        halfway = np.minimum((y + means) / 2, self.distribution.highest - 1e-15)
        return y, self.distribution.link(halfway)

    def _at_rows(self, eta: Floats) -> Floats:
        return eta[self._owners] + self._offsets

    def _sums(self, values: Floats) -> Floats:
        """By sample, the weighted sum over its rows."""
        weighted, rows = self._rows.weights * values, self._rows
        is_merged = len(weighted) > len(self.samples)
        return np.add.reduceat(weighted, rows.first) if is_merged else weighted

    def _deviances(self, y: Floats, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._sums(self.distribution.deviances(y, self._at_rows(eta)))

    def _working(
        self,
        rule: Callable[[Floats, Floats], tuple[Floats, Floats]],
        y: Floats,
        links: Floats,
    ) -> Samples:
        links = links.clip(-FURTHEST_LINK, FURTHEST_LINK)
        steps, variances = rule(y, links)
        weights = self._sums(variances)
        response = self._sums(variances * (links - self._offsets + steps)) / weights
        removed = self.samples.removed._replace(step=0.0)
        return Samples(self.samples.t, np.c_[response], weights, removed=removed)
