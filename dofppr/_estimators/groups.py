"""One fit per group of a long frame."""

from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.base import BaseEstimator, clone

from .._common import Data, public
from .._inputs import Panel, Table, as_known_container
from .covariates import covariate_positions, is_selector
from .group_fits import fit_each


@public
def fit_groups(
    estimator: BaseEstimator,
    frame: Data,
    *,
    by: str | Sequence[str],
    time: str,
    value: str | Sequence[str],
    n_jobs: int | None = None,
) -> dict[Hashable, Any]:
    """Fit a clone of an estimator to each series of a long frame.

    Parameters
    ----------
    estimator : estimator
        Each clone gets ``value`` as y, and as X the ``time`` column and any columns
        that its ``covariates`` name.
    frame : pandas, polars or Arrow frame
    by : str or list of str
        The columns that tell the series apart. With a list, the keys are tuples.
    time : str
        The column of times. Like ``by``, it may name a level of a pandas index.
    value : str or list of str
        The column of the signal, or one for each channel.
    n_jobs : int, default=None
        Passed to joblib, whose active backend (Dask, say) runs the fits.

    Returns
    -------
    fitted : dict
        From group to estimator, in order of first appearance. ``changepoints_`` count
        the rows of their own group. One with too few rows is left out, with a warning.

    Examples
    --------
    >>> import pandas as pd
    >>> from dofppr import DofPPRRegressor, fit_groups
    >>> frame = pd.DataFrame(
    ...     {"site": list("aaaabbbb"), "day": [1, 2, 3, 4] * 2,
    ...      "level": [0, 0, 9, 9, 5, 5, 5, 5]}
    ... )
    >>> regressor = DofPPRRegressor(gamma=1)
    >>> fitted = fit_groups(regressor, frame, by="site", time="day", value="level")
    >>> {site: one.n_segments_ for site, one in fitted.items()}
    {'a': 2, 'b': 1}
    """
    keys, values = _names(by), _names(value)
    covariates = getattr(estimator, "covariates", None)
    frame = as_known_container(frame)
    if nw.dependencies.is_pandas_dataframe(frame):
        levels = [name for name in frame.index.names if name in (*keys, time)]
        frame = frame.reset_index(
            [name for name in levels if name not in frame.columns]
        )
    table = nw.from_native(frame, eager_only=True, pass_through=True)
    if not isinstance(table, nw.DataFrame):
        raise TypeError(
            f"frame must be from pandas, polars or Arrow; got {type(frame).__name__}."
        )
    if is_selector(covariates):
        taken = [
            i for i, one in enumerate(table.columns) if one in (*keys, time, *values)
        ]
        found = covariate_positions(Table(frame, "frame"), covariates, taken)
        covariates = [table.columns[one] for one in found]
        estimator = clone(estimator).set_params(covariates=covariates)
    inputs = [time, *([] if covariates is None else _names(covariates))]
    for parameter, names in (
        ("by", keys),
        ("time", [time]),
        ("value", values),
        ("covariates", inputs),
    ):
        if not names or not all(name in table.columns for name in names):
            raise ValueError(
                f"{parameter} must name columns of the frame, which has "
                f"{table.columns}; got {names}."
            )
    groups = Panel(Table(table.to_native(), "frame"), by).groups
    X, y = (
        table[:, [table.columns.index(name) for name in names]].to_native()
        for names in (inputs, values)
    )
    fitted = fit_each(estimator, groups, (X, y), n_jobs)
    return {group: one for group, one in fitted.items() if one is not None}


def _names(columns: Any) -> list[Any]:
    return list(columns) if np.ndim(columns) == 1 else [columns]
