"""Confidence intervals for the breaks, by the bootstrap."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from ._common import (
    Data,
    Floats,
    Ints,
    Seed,
    as_generator,
    check_confidence_level,
    check_integer,
)
from ._estimators import BaseDofPPR, fit_of, own_estimator, rows_of
from ._fit import breakpoint_intervals


class BreakpointIntervals(NamedTuple):
    """One entry per breakpoint; ``low`` and ``high`` are dates if the times were."""

    low: Any
    high: Any
    support: Floats


def bootstrap_breakpoints(
    estimator: BaseDofPPR,
    X: Data,
    y: Data = None,
    *,
    sample_weight: Data = None,
    confidence_level: float = 0.9,
    n_resamples: int = 200,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> BreakpointIntervals:
    """Return a confidence interval for each breakpoint, and how often it recurs.

    Residuals are resampled, in blocks if they are autocorrelated, added to the fit, and
    segmented again with the penalty held at ``gamma_``. A resample has a break if one
    of its own lies closer than the middle of either adjoining segment. With a
    ``segment_model`` of another loss than the squared or the absolute one, values are
    resampled within their segments instead. Counts are drawn from the fitted
    distribution, with its overdispersion. Seasons and covariates are held as fitted.
    Known breaks stay in place, so their interval is their own time.

    Parameters
    ----------
    estimator : DofPPRRegressor or DofPPRChangepointDetector
        Fitted to this data. If it is not fitted, a clone is.
    X, y, sample_weight : array-like
        As for ``fit``.
    confidence_level : float, default=0.9
    n_resamples : int, default=200
    random_state : int, Generator or RandomState, default=None
        The same seed gives the same result, whatever ``n_jobs`` is.
    n_jobs : int, default=None
        Passed to joblib.

    Returns
    -------
    low, high : ndarray of shape (n_segments - 1,)
        For a jump, the percentile interval, widened to the samples around it. For a
        kink, an interval around its own time. Both are conditional on the break being
        there.
    support : ndarray of shape (n_segments - 1,)
        The share of resamples that have the break.

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRRegressor, bootstrap_breakpoints
    >>> t = np.arange(100)
    >>> y = 9 * (t >= 50) + np.random.default_rng(0).normal(size=100)
    >>> fitted = DofPPRRegressor("robust").fit(t, y)
    >>> low, high, support = bootstrap_breakpoints(fitted, t, y, random_state=0)
    >>> low.round(3), high, support
    (array([49.]), array([50.]), array([1.]))
    """
    estimator = own_estimator(estimator)
    level = check_confidence_level("confidence_level", confidence_level)
    n_resamples = check_integer("n_resamples", n_resamples, 1)
    seeds = as_generator(random_state).integers(2**63, size=n_resamples)
    if not hasattr(estimator, "model_"):
        estimator = clone(estimator).fit(X, y, sample_weight)
    fit, rows = fit_of(estimator), rows_of(estimator, X, y, sample_weight)

    def in_parallel(
        work: Callable[[Ints], Floats], batches: list[Ints]
    ) -> list[Floats]:
        return Parallel(n_jobs=n_jobs)(map(delayed(work), batches))

    low, high, support = breakpoint_intervals(fit, rows, seeds, level, in_parallel)
    return BreakpointIntervals(fit.axis.decode(low), fit.axis.decode(high), support)
