"""What all segmentations together say of the changes."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ._averaging import draw_models
from ._common import (
    Floats,
    Seed,
    as_generator,
    check_confidence_level,
    check_integer,
)
from ._estimators import BaseDofPPR, fit_of, own_estimator
from ._fit import FittedSeries, check_combination
from ._inputs import is_single_value, read_times
from ._results import assemble_curve
from ._storage import dump_fit, load_fit
from .bootstrap import BreakpointIntervals
from .model import PiecewisePolynomial


class Posterior:
    """The probabilities of all segmentations, from :func:`changepoint_posterior`.

    Attributes
    ----------
    probabilities : ndarray of shape (n_rows,)
        For each training row, that a new segment starts there. Of the rows at one
        time, the first holds it. The earliest row has 0, and so has any that was left
        out.
    """

    probabilities: Floats

    def __init__(self, fit: FittedSeries) -> None:
        self._fit, self._mixture = fit, fit.mixture()
        samples = self._mixture.data.family.samples
        self._t = samples.t
        self.probabilities = np.zeros(len(fit.rows_for("changepoint_posterior").y))
        self.probabilities[samples.first_rows] = self._mixture.starts

    @cached_property
    def n_segments(self) -> Floats:
        """Entry k is the probability of k segments. It ends where that is nil."""
        return self._mixture.counts()

    def probability(self, start: Any, end: Any) -> float:
        """Return the probability that at least one new segment starts at a sample from
        ``start`` to ``end``, both included. They are times, as in X."""
        ends = [
            self._fit.axis.encode(read_times([one], name))[0]
            for name, one in (("start", start), ("end", end))
            if is_single_value(one)
        ]
        if len(ends) < 2 or not ends[0] <= ends[1]:
            raise ValueError(
                "start and end must be one time each, and start no later than end; got "
                f"{start!r} and {end!r}."
            )
        first, stop = (
            self._t.searchsorted(ends[0]),
            self._t.searchsorted(ends[1], "right"),
        )
        return self._mixture.any_start(int(first), int(stop))

    def intervals(self, confidence_level: float = 0.9) -> BreakpointIntervals:
        """Return an interval for each of the estimator's breakpoints, and its support.

        The support is the probability of a break between the middles of the adjoining
        segments. The interval is the shortest with ``confidence_level`` of that,
        widened to hold the estimator's own break.
        """
        level = check_confidence_level("confidence_level", confidence_level)
        curve, mixture, t = self._fit.curve, self._mixture, self._t
        starts = curve.segmentation.starts
        middles = starts + (curve.lengths + 1) // 2
        low, high, support = (
            curve.breaks.copy(),
            curve.breaks.copy(),
            np.ones(len(starts) - 1),
        )
        for index in np.flatnonzero(curve.is_found):
            first, stop = middles[index : index + 2]
            support[index] = mixture.any_start(first, stop)
            shares = mixture.starts[first:stop]
            begin, end = first + _shortest(shares, level * support[index])
            low[index] = min(low[index], np.nextafter(t[begin - 1], np.inf))
            high[index] = max(high[index], t[end - 1])
        decode = self._fit.axis.decode
        return BreakpointIntervals(decode(low), decode(high), support)

    def sample(self, n: int, random_state: Seed = None) -> list[PiecewisePolynomial]:
        """Return ``n`` independent draws of the trend: its breaks, degrees and
        coefficients."""
        count, rng = check_integer("n", n, 0), as_generator(random_state)
        fit, samples = self._fit, self._mixture.data.family.samples
        models = []
        for segmentation, values in draw_models(self._mixture, count, rng):
            drawn = replace(samples, y=values, replicates=None)
            curve = assemble_curve(drawn, segmentation, fit.settings, fit.axis)
            squares = np.sum((samples.y - curve.values(samples.t)) ** 2, axis=1)
            rss = np.add.reduceat(samples.weights * squares, segmentation.starts)
            models.append(PiecewisePolynomial(replace(curve, rss=rss)))
        return models

    def __repr__(self) -> str:
        return f"<Posterior: {self.probabilities.sum():.3g} changes expected>"

    def __getstate__(self) -> dict[str, Any]:
        return dump_fit(self._fit)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Posterior.__init__(self, load_fit(state))


def _shortest(shares: Floats, wanted: float) -> Any:
    """The bounds of the shortest run whose shares add up to so much; of several, the
    fullest."""
    sums = np.r_[0, shares.cumsum()]
    stops = sums.searchsorted(sums[:-1] + min(wanted, sums[-1]))
    firsts = np.flatnonzero(stops < len(sums))
    stops = np.maximum(stops[firsts], firsts + 1)
    best = np.lexsort((sums[firsts] - sums[stops], stops - firsts))[0]
    return np.array([firsts[best], stops[best]])


def changepoint_posterior(estimator: BaseDofPPR) -> Posterior:
    """Return the probability of a change at each row, over all segmentations.

    Unlike the bootstrap, it also sees changes that the estimator did not keep. The rate
    of changes, the degrees and the noise are learned from the data, so ``gamma`` hardly
    matters. Outliers, seasons and covariates are held as fitted, and known breaks stay.

    Parameters
    ----------
    estimator : DofPPRRegressor or DofPPRChangepointDetector
        Fitted, with or without ``model_averaging``, but without ``continuity``,
        ``nu_total``, ``n_segments`` and a ``segment_model``.

    Returns
    -------
    posterior : Posterior

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRRegressor, changepoint_posterior
    >>> t = np.arange(100)
    >>> y = 5 * (t >= 50) + np.random.default_rng(0).normal(size=100)
    >>> posterior = changepoint_posterior(DofPPRRegressor().fit(t, y))
    >>> round(posterior.probability(45, 55), 2), int(posterior.probabilities.argmax())
    (1.0, 50)
    """
    fit = fit_of(own_estimator(estimator))
    check_combination(fit.options, "changepoint_posterior")
    fit.rows_for("changepoint_posterior")
    return Posterior(fit)
