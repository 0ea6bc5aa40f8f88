"""One fit per group of a long frame."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils.parallel import Parallel, delayed

from .._common import Data, public
from .._inputs import as_known_container
from .detector import DofPPRChangepointDetector
from .reading import Reading, read_for
from .regressor import DofPPRRegressor

Frame = nw.DataFrame[Any]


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

    groups = _positions(table, keys, tuple_keys=isinstance(by, list | tuple))
    X, y = (
        table[:, [table.columns.index(name) for name in names]]
        for names in (inputs, values)
    )
    fitted = Parallel(n_jobs=n_jobs)(
        delayed(_fit_group)(group, clone(estimator), *arguments)
        for group, arguments in zip(
            groups, _arguments(estimator, X, y, groups.values()), strict=True
        )
    )
    return dict(zip(groups, fitted, strict=True))


def _names(columns: Any) -> list[Any]:
    return list(columns) if np.ndim(columns) == 1 else [columns]


def _positions(
    table: Frame, keys: list[str], tuple_keys: bool
) -> dict[Hashable, list[int]]:
    # Frame libraries differ in the order of their groups, and of the rows within.
    positions: dict[Hashable, list[int]] = defaultdict(list)
    columns = [table.get_column(key).to_list() for key in keys]
    for position, group in enumerate(
        zip(*columns, strict=True) if tuple_keys else columns[0]
    ):
        positions[group].append(position)
    return positions


def _arguments(
    estimator: Any, X: Frame, y: Frame, groups: Iterable[list[int]]
) -> Iterator[tuple[Data, Data]]:
    """The X and the y of each group's fit."""
    whole = _read_once(estimator, X, y)
    for rows in groups:
        if whole is None:
            yield X[rows].to_native(), y[rows].to_native()
        else:
            yield whole._replace(rows=whole.rows.take(np.array(rows))), None


def _read_once(estimator: Any, X: Frame, y: Frame) -> Reading | None:
    """The rows of all groups. None where they must be read one by one: for another
    estimator, for text, whose layouts may differ, and to tell which one has a fault."""
    is_plain = all(
        dtype.is_numeric() or dtype in (nw.Datetime, nw.Date, nw.Duration, nw.Boolean)
        for dtype in (*X.schema.values(), *y.schema.values())
    )
    if not is_plain or type(estimator) not in (
        DofPPRRegressor,
        DofPPRChangepointDetector,
    ):
        return None
    try:
        whole = read_for(estimator, X.to_native(), y.to_native())
    except (TypeError, ValueError):
        return None
    return None if whole.rows.time.missing.any() else whole


def _fit_group(group: Hashable, estimator: Any, X: Data, y: Data) -> Any:
    try:
        return estimator.fit(X, y)
    except Exception as error:
        kind = ValueError if isinstance(error, ValueError) else RuntimeError
        raise kind(f"The fit of group {group!r} failed: {error}") from error
