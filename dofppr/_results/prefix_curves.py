"""The model as it stood just before each of some times."""

from functools import cached_property

import numpy as np

from .._common import Floats, Ints
from .._noise import noise_so_far
from .._solvers import Pieces, Prefixes, place_breaks
from .curve import TAIL_TERMS

# A young segment forecasts as a line, or with one dof for every so many of its samples.
# At its full degree it would follow its noise far off.
SAMPLES_PER_DOF = 5
# A slope is shrunk by prior / (prior + its variance). The prior variance is the square
# of this share of the noise per sample, plus that of this share of the slope itself.
PRIOR_SHARE = 0.1
# Any segment reaches so many of its own mean steps ahead.
FEWEST_STEPS = 4


class PrefixCurves:
    """For each time, the last segment of the best model of its first `stops` samples.

    Its members are those of `CurveAt`. With no sample yet, the first one stands in. If
    a segment `has_reach`, it is held at the value where its error grows too large.
    """

    def __init__(
        self, models: Prefixes, stops: Ints, t: Floats, has_reach: bool
    ) -> None:
        self._has_reach = has_reach
        self._family, self._models, self._t = models.family, models, t
        self._is_blind = stops == 0
        asked = np.zeros(len(self._family.samples) + 1, bool)
        asked[np.maximum(stops, 1)] = True
        self._stops = np.flatnonzero(asked)
        self._which = (np.cumsum(asked) - 1)[np.maximum(stops, 1)]
        self._starts, self._dofs = models.last_segments(self._stops)

    def segment(self) -> Ints:
        return self._models.n_segments(self._stops)[self._which] - 1

    def degree(self) -> Ints:
        return self._dofs[self._which] - 1

    def time_since_change(self) -> Floats:
        return np.where(self._is_blind, 0, self._t - self._breaks[0][self._which])

    def jump(self) -> Floats:
        return self._breaks[1][self._which]

    def trend(self) -> Floats:
        values = self._guarded.values(self._which, self._nearest)
        if self._tail_terms == 2:
            values += self._slopes * (self._t - self._nearest)[:, np.newaxis]
        return values

    def slope(self) -> Floats:
        samples, lengths = self._family.samples, self._lengths
        spans = samples.t[self._stops - 1] - samples.t[np.maximum(self._starts - 1, 0)]
        # The variance of a polynomial's slope at the end of even samples, in units of
        # the noise per span.
        dofs = np.maximum(self._guarded_dofs, 2.0)
        variances = (dofs * (dofs**2 - 1)) ** 2 / (3 * lengths)
        lengths, spans, variances = np.c_[lengths, spans, variances][self._which].T
        rises = self._slopes.T * spans
        noise = noise_so_far(samples, self._stops)[self._which].T
        with np.errstate(all="ignore"):  # without noise, nothing is shrunk
            priors = PRIOR_SHARE**2 * (lengths**2 + (rises / noise) ** 2)
        return self._slopes / (1 + np.nan_to_num(variances / priors).T)

    @cached_property
    def _slopes(self) -> Floats:
        slopes = self._guarded.slopes(self._which, self._nearest)
        if self._has_reach:
            slopes[self._nearest < self._t] = 0
        return slopes * (self._tail_terms != 1)

    @property
    def _tail_terms(self) -> int | None:
        return TAIL_TERMS.get(self._family.settings.extrapolation)

    @cached_property
    def _nearest(self) -> Floats:
        """For each time, the one up to which its segment's function is followed."""
        ends = self._family.samples.t[self._stops - 1]
        if self._has_reach:
            return np.minimum(self._t, (ends + self._reaches)[self._which])
        return self._t if self._tail_terms is None else ends[self._which]

    @cached_property
    def _reaches(self) -> Floats:
        """By prefix, the horizon at which its last segment may be off by the signal's
        deviation so far. A curve is taken with one more degree, on even samples."""
        samples, stops, lengths = self._family.samples, self._stops, self._lengths
        spans = samples.t[stops - 1] - samples.t[np.maximum(self._starts - 1, 0)]
        with np.errstate(all="ignore"):  # there may be no noise, or no signal
            y = (samples.y - samples.y[0]) / np.abs(samples.y).max(axis=0)
            means, squares = np.cumsum([y, y**2], axis=1)[:, stops - 1] / np.c_[stops]
            noise = noise_so_far(samples, stops) / np.abs(samples.y).max(axis=0)
            ratios = np.fmin.reduce((squares - means**2) / noise**2, axis=1)
            # Beyond its samples, a polynomial's error grows like Chebyshev's.
            degrees = np.where(self._guarded_dofs > 2, self._guarded_dofs, 1)
            growth = np.arccosh(np.sqrt(np.fmax(ratios * lengths / 2, 1))) / degrees
            reaches = np.fmax((np.cosh(growth) - 1) / 2, FEWEST_STEPS / lengths)
        # After a break, the next is due within about as long.
        most = np.where(self._starts > 0, np.maximum(FEWEST_STEPS / lengths, 1), np.inf)
        return np.where(
            self._guarded_dofs > 1, np.minimum(reaches, most), np.inf
        ) * np.where(spans > 0, spans, 1)

    @property
    def _lengths(self) -> Ints:
        return self._stops - self._starts

    @cached_property
    def _guarded_dofs(self) -> Ints:
        allowed = np.maximum(self._lengths // SAMPLES_PER_DOF, 2)
        return np.minimum(self._dofs, allowed)

    @cached_property
    def _guarded(self) -> Pieces:
        return self._models.fit_last(self._stops, self._guarded_dofs)

    @cached_property
    def _breaks(self) -> tuple[Floats, Floats]:
        """Where each last segment begins, and the step there."""
        samples, rule = self._family.samples, self._family.settings.breakpoint_rule
        breaks = np.full(len(self._stops), samples.t[0])
        jumps = np.zeros((len(breaks), samples.n_channels))
        is_kink = self._models.begins_at_a_knot(self._stops)
        breaks[is_kink] = samples.t[self._starts[is_kink] - 1]
        known = self._family.known
        is_known = np.isin(self._starts, known.starts)
        breaks[is_known] = known.times[
            known.starts.searchsorted(self._starts[is_known])
        ]
        if len(later := np.flatnonzero((self._starts > 0) & ~is_kink)):
            starts = self._starts[later]
            # The segment before is the last one of the prefix that ends at the start.
            stops, places = np.unique(
                np.r_[starts, self._stops[later]], return_inverse=True
            )
            pieces = self._models.fit_last(stops, self._models.last_segments(stops)[1])
            left, right = np.split(places, 2)
            gaps = samples.t[starts - 1], samples.t[starts]
            at = place_breaks(pieces, left, right, *gaps, rule)
            breaks[later] = at = np.where(is_known[later], breaks[later], at)
            jumps[later] = pieces.values(right, at) - pieces.values(left, at)
        return breaks, jumps
