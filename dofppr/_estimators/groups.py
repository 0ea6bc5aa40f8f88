"""One fit per group of a long frame."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils.parallel import Parallel, delayed

from .._common import Data, public
from .._inputs import as_known_container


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
        the rows of their own group.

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
    inputs = [time, *([] if covariates is None else _names(covariates))]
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
    for key in keys:
        column = table.get_column(key)
        if column.is_null().any() or (
            column.dtype.is_float() and column.is_nan().any()
        ):
            raise ValueError(f"The column {key!r} of by has gaps. Fill or drop them.")

    groups = dict(_split(table, keys, tuple_keys=isinstance(by, list | tuple)))
    fitted = Parallel(n_jobs=n_jobs)(
        delayed(_fit_group)(
            clone(estimator),
            group,
            rows[:, [table.columns.index(name) for name in inputs]].to_native(),
            rows[:, [table.columns.index(name) for name in values]].to_native(),
        )
        for group, rows in groups.items()
    )
    return dict(zip(groups, fitted, strict=True))


def _names(columns: Any) -> list[Any]:
    return list(columns) if np.ndim(columns) == 1 else [columns]


def _split(
    table: nw.DataFrame[Any], keys: list[str], tuple_keys: bool
) -> Iterator[tuple[Hashable, nw.DataFrame[Any]]]:
    # Frame libraries differ in the order of their groups, and of the rows within.
    positions: dict[tuple[Any, ...], list[int]] = {}
    columns = (table.get_column(key).to_list() for key in keys)
    for position, group in enumerate(zip(*columns, strict=True)):
        positions.setdefault(group, []).append(position)
    for group, rows in positions.items():
        yield (group if tuple_keys else group[0]), table[rows]


def _fit_group(estimator: Any, group: Hashable, X: Data, y: Data) -> Any:
    try:
        return estimator.fit(X, y)
    except Exception as error:
        kind = ValueError if isinstance(error, ValueError) else RuntimeError
        raise kind(f"The fit of group {group!r} failed: {error}") from error
