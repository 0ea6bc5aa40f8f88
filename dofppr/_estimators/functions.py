"""Entry points for a single series, without an estimator in sight."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common import Data, Ints, public
from .._inputs import Table, join_rows, read_times
from .._results import RegularizationPath
from .._solvers import Settings
from ..segment_models import SegmentModel
from .detector import DofPPRChangepointDetector
from .fitting import fit_path, series_of


@public
def dofppr_path(
    t: Data,
    y: Data,
    *,
    sample_weight: Data = None,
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

    The other parameters are those of :class:`DofPPRRegressor`.

    Returns
    -------
    path : RegularizationPath

    Examples
    --------
    >>> from dofppr import dofppr_path
    >>> dofppr_path(range(6), [0, 0, 0, 4, 4, 4]).gammas.round(2)
    array([ 0., 24.])
    """
    settings = Settings(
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
    return fit_path(series_of(rows, settings), settings)


@public
def detect_changepoints(y: Data, t: Data = None, **params: Any) -> Ints:
    """Return the row position of the first sample of each new segment of a signal.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_channels)
        The signal.
    t : array-like of shape (n_rows,), default=None
        The times. By default the index of a pandas object, or else the row position.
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
    if t is None:
        is_pandas = nw.dependencies.is_pandas_series(y)
        if is_pandas or nw.dependencies.is_pandas_dataframe(y):
            t = y.index
            try:
                read_times(t, "The index of y")
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"{error} Or pass the times as t, such as t=range(len(y))."
                ) from error
        else:
            t = np.arange(Table(y, "y").shape[0])
    sample_weight = params.pop("sample_weight", None)
    return DofPPRChangepointDetector(**params).fit(t, y, sample_weight).changepoints_
