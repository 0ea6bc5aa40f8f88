"""Entry points for a single series, without an estimator in sight."""

from typing import Any

import numpy as np

from ._common import Data, Ints
from ._estimators import detector_options, read_settings
from ._fit import Options, fit_path, fit_series
from ._inputs import (
    Covariates,
    Rows,
    Table,
    TimePlace,
    check_covariates,
    check_orientation,
    covariate_positions,
    implied_place,
    join_rows,
    named_place,
    read_place,
    read_times,
    warn_if_pooled,
    warn_if_spelling_dates,
    warn_if_swapped,
)
from .detector import DofPPRChangepointDetector, read_signal_columns
from .path import RegularizationPath
from .segment_models import SegmentModel


def dofppr_path(
    t: Data,
    y: Data,
    *,
    sample_weight: Data = None,
    degree_cost: float = 1.0,
    nu_total: int | None = None,
    max_degree: int = 10,
    min_segment_length: int = 1,
    segment_penalty: float = 0.0,
    segment_model: SegmentModel | None = None,
    cv_loss: str = "squared_error",
    se_factor: float = 1.0,
    max_dof_ratio: float = 0.5,
    breakpoint_rule: str = "closest",
    extrapolation: str = "continue",
    nan_policy: str = "raise",
    verbose: bool = False,
) -> RegularizationPath:
    """Compute the optimal model for every penalty.

    Parameters
    ----------
    t : array-like of shape (n_rows,)
        The times: numbers, dates or durations, in any order.
    y : array-like of shape (n_rows,) or (n_rows, n_channels)
        The signal.
    sample_weight : array-like of shape (n_rows,), default=None
        Weights of the squared residuals.

    The other parameters are those of :class:`DofPPRRegressor`, but ``cv_loss`` and
    ``degree_cost`` default to the paper's, and the rows are taken as they are.

    Returns
    -------
    path : RegularizationPath

    Examples
    --------
    >>> from dofppr import dofppr_path
    >>> dofppr_path(range(6), [0, 0, 0, 4, 4, 4]).gammas.round(2)
    array([ 0., 24.])
    """
    settings = read_settings(
        degree_cost=degree_cost,
        nu_total=nu_total,
        max_degree=max_degree,
        min_segment_length=min_segment_length,
        segment_penalty=segment_penalty,
        segment_model=segment_model,
        cv_loss=cv_loss,
        se_factor=se_factor,
        max_dof_ratio=max_dof_ratio,
        breakpoint_rule=breakpoint_rule,
        extrapolation=extrapolation,
        nan_policy=nan_policy,
        verbose=verbose,
    )
    signal = Table(y, "y").numbers()
    rows = join_rows(read_times(t, "t"), signal, sample_weight)
    warn_if_swapped(rows.time, rows.y, "dofppr_path(t, y)")
    warn_if_spelling_dates(rows.time)
    return RegularizationPath(fit_path(rows, settings))


def detect_changepoints(y: Data, t: Data = None, **params: Any) -> Ints:
    """Return the row position of the first sample of each new segment of a signal.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_channels)
        The signal; or a table, with ``time_column``, ``signal_column`` or
        ``covariates``.
    t : array-like of shape (n_rows,), default=None
        The times, or a table of them and the covariates. By default the index of a
        pandas or xarray object, or else the row position.
    **params
        ``sample_weight``, and the parameters of :class:`DofPPRChangepointDetector`.

    Returns
    -------
    changepoints : ndarray of shape (n_segments - 1,)

    Examples
    --------
    >>> from dofppr import detect_changepoints
    >>> detect_changepoints([1.1, 0.9, 1.0, 8.0, 8.1, 7.9], gamma="robust")
    array([3])
    """
    sample_weight = params.pop("sample_weight", None)
    detector = DofPPRChangepointDetector(**params)
    if t is not None and _holds_more_than_times(t, y, detector):
        return detector.fit(t, y, sample_weight).changepoints_
    rows, options = read_bare_signal(detector, y, t, sample_weight)
    return fit_series(rows, options).curve.changepoints.copy()


def _holds_more_than_times(
    t: Data, y: Data, detector: DofPPRChangepointDetector
) -> bool:
    """Whether t is the X of a fit. A lone column is time, or must be a covariate."""
    if detector.time_column is not None:
        return True
    if detector.covariates is None:
        return False
    table = Table(t, "t")
    if len(table.shape) == 1:
        return False
    names = [label for label in table.labels or () if isinstance(label, str)]
    is_named = any(key in names for key in np.ravel(detector.covariates).tolist())
    return table.width > 1 or is_named or Table(y, "y").width == 1


def read_bare_signal(
    detector: DofPPRChangepointDetector,
    y: Data,
    t: Data = None,
    sample_weight: Data = None,
) -> tuple[Rows, Options]:
    """The arguments of `detect_changepoints`, as a fit takes them."""
    options, table = detector_options(vars(detector)), Table(y, "y")
    if t is not None:
        place = TimePlace("order")
    elif detector.time_column is not None:
        place = named_place(table, detector.time_column)
    else:
        place = implied_place(table, "pass it as t=y.index")
    keys = detector.signal_column
    named = [] if keys is None else table.positions(keys, "signal_column")
    positions = covariate_positions(table, detector.covariates, [place.column, *named])
    if keys is None:
        taken = place.column, *positions
        keys = [position for position in range(table.width) if position not in taken]
    check_covariates(positions, place, table.positions(keys, "signal_column"))
    signal = read_signal_columns(table, keys, place)
    check_orientation(signal)
    covariates = Covariates.found_in(table, positions)
    time = read_place(table, place) if t is None else read_times(t, "t")
    rows = join_rows(
        time, signal, sample_weight, covariates.read(table), covariates.coding
    )
    if t is None:
        used = place.column, *positions, *table.positions(keys, "signal_column")
        warn_if_pooled(table, used, rows)
    else:
        warn_if_swapped(rows.time, signal, "detect_changepoints(y, t)")
    warn_if_spelling_dates(rows.time)
    return rows, options
