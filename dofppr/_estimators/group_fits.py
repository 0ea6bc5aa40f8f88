"""A fit for each group of a long frame, from one reading of it where that can be."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from sklearn.base import clone

from .._common import Data, Ints, collecting_warnings
from .._fit import FittedSeries, Options, fit_series
from .._inputs import Rows, Table, take_rows, warn_if_spelling_dates
from .base import options_of, with_fit
from .detector import DofPPRChangepointDetector
from .group_jobs import Job, run_jobs
from .reading import Reading, read_for
from .regressor import DofPPRRegressor

Groups = Mapping[Hashable, Ints]
# X, y and any sample_weight.
Arguments = tuple[Data, ...]


def fit_each(
    estimator: Any,
    groups: Groups,
    arguments: Arguments,
    n_jobs: int | None,
    streams: Mapping[Hashable, Any] | None = None,
) -> dict[Hashable, Any]:
    """A fitted copy for each group; None for one with too few rows. With `streams`,
    the copies are of those where there are any, and their call is `partial_fit`."""
    is_own = type(estimator) in (DofPPRRegressor, DofPPRChangepointDetector)
    verbose = bool(getattr(estimator, "verbose", False))
    template = clone(estimator).set_params(**{"verbose": False} if verbose else {})
    if is_own:
        options = options_of(template)
        if streams is None and (whole := _read_once(template, arguments)):
            parts = {group: whole.rows.take(rows) for group, rows in groups.items()}
            jobs = (Job(g, _fit_rows, (rows, options)) for g, rows in parts.items())
            fits = run_jobs(jobs, len(groups), "fit", n_jobs, verbose)
            return {
                g: fit
                and with_fit(_copy_of(template, {}), replace(fit, rows=parts[g]), whole)
                for g, fit in fits.items()
            }
    parameters = template.get_params(deep=False)

    def job_of(group: Hashable) -> Job:
        earlier = (streams or {}).get(group)
        copy = clone(template) if earlier is None else _copy_of(earlier, parameters)
        own = tuple(take_rows(one, groups[group]) for one in arguments)
        return Job(group, copy.fit if streams is None else copy.partial_fit, own)

    return run_jobs(map(job_of, groups), len(groups), "fit", n_jobs, verbose)


def _fit_rows(rows: Rows, options: Options) -> FittedSeries:
    """A record that is light to send and to keep: without the rows, which the caller
    has, and without a path that can be computed when it is read."""
    fit = fit_series(rows, options)
    if options.settings.compute_path == "auto":
        return replace(fit, rows=None, path=None, defers_path=True)
    return replace(fit, rows=None)


def _copy_of(estimator: Any, parameters: Mapping[str, Any]) -> Any:
    """A fit replaces all attributes and changes none, so a shallow copy is safe."""
    copy = object.__new__(type(estimator))
    copy.__dict__ = vars(estimator) | dict(parameters)
    return copy


def _read_once(estimator: Any, arguments: Arguments) -> Reading | None:
    """The rows of all groups. None where they must be read one by one: for text and
    categories, whose layouts and levels may differ, and to tell which has a fault."""
    with collecting_warnings() as advice:
        try:
            whole = read_for(estimator, *arguments)
            warn_if_spelling_dates(whole.rows.time)
        except (TypeError, ValueError):
            return None
    is_plain = not advice and Table(arguments[0], "X").has_plain_times(
        whole.place.column
    )
    is_plain &= not whole.covariates.levels and not whole.rows.time.missing.any()
    return whole if is_plain else None
