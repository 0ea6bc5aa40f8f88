"""How sure each break is, by resampling the residuals."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from .._common import (
    Data,
    Floats,
    Ints,
    Samples,
    Seed,
    as_generator,
    check_confidence_level,
    check_integer,
    public,
)
from .._inputs import Clock, Rows, observe, rows_in_use
from .._results import Curve, curve_of
from .._solvers import (
    Family,
    Segmentation,
    Settings,
    family_for,
    fitted_values,
    solve_one,
)
from .base import (
    BaseDofPPR,
    check_own_estimator,
    fitted_settings_of,
    outliers_among,
    terms_of,
)
from .fitting import series_of, without_outliers
from .reading import rows_of
from .resampling import Resampler

RESAMPLES_PER_JOB = 10


class BreakpointIntervals(NamedTuple):
    """One entry per breakpoint; ``low`` and ``high`` are dates if the times were."""

    low: Any
    high: Any
    support: Floats


@public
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
    resampled within their segments instead. Seasons and covariates are held as fitted.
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
        The percentile interval, widened to the samples around it. It is conditional on
        the break being there.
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
    check_own_estimator(estimator)
    check_confidence_level("confidence_level", confidence_level)
    n_resamples = check_integer("n_resamples", n_resamples, 1)
    seeds = as_generator(random_state).integers(2**63, size=n_resamples)
    if not hasattr(estimator, "model_"):
        estimator = clone(estimator).fit(X, y, sample_weight)
    model, scale = estimator.model_, estimator.channel_scale_
    curve = curve_of(model)
    settings = replace(fitted_settings_of(estimator), verbose=False)
    samples = _samples_of(estimator, rows_of(estimator, X, y, sample_weight), settings)
    segmentation, bounds = curve.segmentation, np.r_[0, np.cumsum(curve.lengths)]
    _check_same_data(family_for(samples, settings.least_squares()), curve, segmentation)
    starts = bounds[1:-1]
    if len(starts) == 0:
        return BreakpointIntervals(model.breakpoints, model.breakpoints, np.empty(0))

    fitted = curve.values(samples.t) / scale
    resampler = Resampler(
        family_for(samples.over(scale), settings), segmentation, fitted
    )
    changepoints = partial(_changepoints, resampler, fitted, settings, estimator.gamma_)
    middles = (bounds[:-1] + bounds[1:]) / 2
    batches = Parallel(n_jobs=n_jobs)(
        delayed(_refind)(changepoints, starts, middles, batch)
        for batch in np.array_split(seeds, math.ceil(n_resamples / RESAMPLES_PER_JOB))
    )
    found = np.concatenate(batches).T
    tail = (1 - confidence_level) / 2
    first, last = np.ceil(middles[:-1]).astype(np.intp), middles[1:].astype(np.intp)
    for index, row in enumerate(found):
        if len(hits := row[row > 0]) > 0:
            first[index] = np.quantile(hits, tail, method="lower")
            last[index] = np.quantile(hits, 1 - tail, method="higher")
    # A change at sample i lies after sample i - 1, and no later than sample i.
    low = np.minimum(np.nextafter(samples.t[first - 1], np.inf), curve.breaks)
    high = np.maximum(samples.t[last], curve.breaks)
    low, high = np.where(curve.is_found, [low, high], curve.breaks)
    support = np.mean(found > 0, axis=1)
    return BreakpointIntervals(curve.axis.decode(low), curve.axis.decode(high), support)


def _samples_of(estimator: BaseDofPPR, rows: Rows, settings: Settings) -> Samples:
    """Those that its trend was fitted to."""
    terms, axis = terms_of(estimator), curve_of(estimator.model_).axis
    known = outliers_among(estimator, rows)
    if not len(terms):
        series, outliers = without_outliers(rows, series_of(rows, settings), settings)
        # An earlier release may have set other rows aside.
        is_reordered = len(known) < len(estimator.outliers_)
        if is_reordered or np.array_equal(outliers, known):
            return series.samples
    rows_in_use(rows, settings.nan_policy == "omit")  # refuses missing values
    observations, positions = observe(rows, axis)
    is_outlier = np.isin(positions, known)
    kept = observations.at(~is_outlier).distinct()[0]
    shared = terms.values(Clock(axis, kept.t), kept.covariates)
    return kept.samples(kept.less(shared))


def _check_same_data(family: Family, curve: Curve, segmentation: Segmentation) -> None:
    """The data of the fit give its segments the same functions and costs."""
    samples = family.samples
    same = (
        curve.lengths.sum() == len(samples)
        and curve.n_channels == samples.n_channels
        and np.array_equal(samples.t[segmentation.starts[1:]], curve.first[1:])
    )
    if same:
        (values, cost), scale = fitted_values(family, segmentation), np.ptp(samples.y)
        rounding = 1e-9 * scale + 1e-14 * np.abs(samples.y).max()
        same = np.allclose(values, curve.values(samples.t), rtol=0, atol=rounding)
        negligible = 1e-24 * scale**2 * samples.weights.sum()
        same = same and math.isclose(cost, curve.rss.sum(), abs_tol=negligible)
    if not same:
        raise ValueError(
            "The estimator was fitted on other data. Pass the X, y and sample_weight "
            "of its fit."
        )


def _changepoints(
    resampler: Resampler, fitted: Floats, settings: Settings, gamma: float, seed: int
) -> Ints:
    rng = np.random.default_rng(seed)
    family = family_for(resampler.draw(rng, fitted), settings)
    found = solve_one(family, gamma)
    if resampler.block > 1 and resampler.adds_residuals:
        # Slow noise leaves few independent samples, and the fit itself is in doubt:
        # resample once more, around the resample's fit.
        signal = fitted_values(family, found)[0]
        found = solve_one(family_for(resampler.draw(rng, signal), settings), gamma)
    return found.starts[1:]


def _refind(
    changepoints: Callable[[int], Ints],
    starts: Ints,
    middles: Floats,
    seeds: Ints,
) -> Ints:
    """For each seed and changepoint, the resample's nearest one, or 0 for none."""
    result = np.zeros((len(seeds), len(starts)), np.intp)
    for row, seed in zip(result, seeds, strict=True):
        found = changepoints(seed)
        owners = np.searchsorted(middles, found, side="right") - 1
        inside = (owners >= 0) & (owners < len(starts))
        found, owners = found[inside], owners[inside]
        nearest_first = np.argsort(np.abs(found - starts[owners]), kind="stable")
        matched, at = np.unique(owners[nearest_first], return_index=True)
        row[matched] = found[nearest_first[at]]
    return result
