"""Counts in a fit: their range, working rows and noise, and their percent changes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._common import Floats, SortedRows, median
from .._inputs import describe_rows
from .._results import Curve
from .._solvers import Settings
from .distributions import DISTRIBUTIONS, LARGEST_LOG, Distribution
from .forecast_bounds import MOST_GROWTH
from .overdispersion import CountDispersion, Overdispersion, estimate_overdispersion
from .profile import CountProfiles

# A stretch without events may well have a rate of so many in its exposure.
UNSEEN_EVENTS = 0.5
# The largest deviation of a link that counts. The delta method fails well before.
WIDEST_LINK = 2.0
# As a share of its segment's largest. Under separation, less would leave the normal
# equations singular.
LEAST_SHARE = 1e-10
DAYS_PER_YEAR = 365.25


def check_counts(y: Floats, settings: Settings) -> None:
    """Refuse values that the distribution cannot give."""
    name = settings.link_or_shape
    if (is_negative := y < 0).any():
        raise ValueError(
            f"y is negative {describe_rows(is_negative)}, which {name} does not allow. "
            "Correct those rows, or set distribution='normal'."
        )
    if (is_above := y > DISTRIBUTIONS[settings.distribution].highest).any():
        raise ValueError(
            f"y is above 1 {describe_rows(is_above)}, but {name} takes shares. Pass "
            "the successes over the trials as y, and the trials as sample_weight."
        )


class FittedCounts:
    """The rows of a fit of counts, with these sums of its shared terms."""

    def __init__(
        self,
        distribution: Distribution,
        rows: SortedRows,
        offsets: Floats,
        curve: Curve,
        shared_dofs: int,
    ) -> None:
        self.distribution, self._rows, self._curve = distribution, rows, curve
        self._offsets = offsets[:, 0]
        self._trend, self._shared_dofs = curve.values(rows.t)[:, 0], shared_dofs
        self._labels = curve.segmentation.labels(len(rows.first))[rows.owners]
        steps, variances = distribution.working(
            rows.y[:, 0], self._trend + offsets[:, 0]
        )
        starts = rows.first[curve.segmentation.starts]
        least = LEAST_SHARE * np.maximum.reduceat(variances, starts)[self._labels]
        weights = rows.weights * np.maximum(variances, least)
        response = np.c_[self._trend + steps]
        self.working = replace(rows, y=response, weights=weights, is_working=True)
        self.dispersion = CountDispersion(
            self._overdispersion(), self.working.usual_weight
        )

    @property
    def likelihood(self) -> CountProfiles:
        found, usual = self.dispersion.found, self.working.usual_weight
        rows, offsets = self._rows, self._offsets
        return CountProfiles(
            self.distribution, rows, offsets, self._curve, found, usual
        )

    @property
    def noise_variances(self) -> Floats:
        """By segment: the mean variance of its rows, if they had the median weight."""
        information = np.bincount(self._labels, self.working.weights)
        variances = information / np.bincount(self._labels, self._rows.weights)
        return np.c_[self._of_new_rows(variances)]

    def variances(self, t: Floats, eta: Floats, of_eta: Floats) -> Floats:
        """The variances of new rows at times `t`, by the delta method, from their links
        `eta` and the links' variances `of_eta`."""
        exposures = np.bincount(self._labels, self._rows.weights)
        size = self.distribution.event_size(self._rows.y[:, 0], self._rows.weights)
        least = (
            UNSEEN_EVENTS * size / (exposures + 2 * size)[self._curve.segments_at(t)]
        )
        variances = self.distribution.variance(eta)
        # Far above the data, a rate no longer grows with its link as fast as itself.
        steepest = MOST_GROWTH * np.max(self.working.weights / self._rows.weights)
        found = self._of_new_rows(np.maximum(variances, np.c_[least]))
        found += np.minimum(variances, steepest) ** 2 * of_eta.clip(0, WIDEST_LINK**2)
        return np.minimum(found, self.distribution.highest**2 / 4)

    def interval(
        self, means: Floats, variances: Floats, confidence_level: float
    ) -> tuple[Floats, Floats]:
        """The central interval of new rows of the median weight with these moments."""
        weight, tails = median(self._rows.weights), (1 - confidence_level) / 2
        is_whole = self.distribution.are_whole(self._rows.y[:, 0], self._rows.weights)
        low, high = (
            self.distribution.quantile(share, means, variances, weight, is_whole)
            for share in (tails, 1 - tails)
        )
        return np.minimum(low, means), np.maximum(high, means)

    def _of_new_rows(self, variances: Floats) -> Floats:
        return self.dispersion.found.factor * variances / median(self._rows.weights)

    def _overdispersion(self) -> Overdispersion:
        """The larger of the overdispersions among the rows and among the times. Rows of
        yes or no show none, and few times show little."""
        rows, curve = self.working, self._curve
        size = self.distribution.event_size(self._rows.y[:, 0], self._rows.weights)
        left = replace(rows, y=rows.y - np.c_[self._trend])
        options = [(left.y, left.weights, self._labels)]
        if rows.has_ties:
            options.append(
                (left.split(left.y)[0], left.totals, self._labels[rows.first])
            )
        found = []
        for residuals, information, labels in options:
            taken = (curve.degrees + 1) / np.bincount(labels)
            spare = 1 - taken[labels] - self._shared_dofs / len(labels)
            squares = information * residuals[:, 0] ** 2
            found.append(estimate_overdispersion(squares, information, spare, size))
        return max(found, key=lambda one: one.factor)


def percent_changes(
    curve: Curve, table: Mapping[str, Floats]
) -> tuple[dict[str, Floats], tuple[float, ...]]:
    """A table's slopes of a log rate as columns of percent changes, as the Joinpoint
    program gives them; and their average with its interval.

    The average is the slopes' mean by span. Their errors count as independent, so the
    squares of their margins add up.
    """
    unit = 1.0 if curve.axis.kind in ("number", "duration") else DAYS_PER_YEAR

    def as_percent(slopes: Floats) -> Floats:
        return 100 * np.expm1(np.minimum(unit * slopes, LARGEST_LOG))

    ends = "", "_low", "_high"
    slopes, lows, highs = (np.asarray(table[f"slope{end}"]) for end in ends)
    columns = {f"percent_change{end}": as_percent(table[f"slope{end}"]) for end in ends}
    spans = np.diff(curve.bounds)
    shares = spans / (spans.sum() or 1)
    mean, margins = shares @ slopes, np.maximum(highs - slopes, slopes - lows)
    margin = np.sqrt(np.nansum((shares * margins) ** 2)) or np.nan
    interval = mean - margin, mean + margin
    return columns, tuple(as_percent(np.array([mean, *interval])).tolist())
