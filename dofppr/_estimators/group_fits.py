"""A fit for each group of a long frame, from one reading of it where that can be."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from sklearn.base import clone

from .._common import Data, Ints, collecting_warnings
from .._inputs import Table, take_rows
from .base import check_parameters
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
    if is_own:
        check_parameters(estimator)
    verbose = bool(getattr(estimator, "verbose", False))
    template = clone(estimator).set_params(**{"verbose": False} if verbose else {})
    whole = _read_once(template, arguments) if is_own else None
    parameters = template.get_params(deep=False)

    def jobs() -> Iterator[Job]:
        for group, rows in groups.items():
            earlier = (streams or {}).get(group)
            if earlier is not None:
                copy = _copy_of(earlier, parameters)
            else:
                copy = _copy_of(template, {}) if is_own else clone(template)
            if whole is None or earlier is not None:
                own = tuple(take_rows(one, rows) for one in arguments)
            else:
                own = whole._replace(rows=whole.rows.take(rows)), None
            yield Job(group, copy.fit if streams is None else copy.partial_fit, own)

    return run_jobs(jobs(), len(groups), "fit", n_jobs, verbose)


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
        except (TypeError, ValueError):
            return None
    is_plain = not advice and Table(arguments[0], "X").has_plain_times(
        whole.place.column
    )
    is_plain &= not whole.covariates.levels and not whole.rows.time.missing.any()
    return whole if is_plain else None
