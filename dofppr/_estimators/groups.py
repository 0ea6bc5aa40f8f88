"""A fit or another call for each group of a long frame: from one reading where that
can be, in batches, with one bar and each warning once."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from joblib import effective_n_jobs
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from .._common import (
    Advice,
    Data,
    Ints,
    TooFewSamples,
    collecting_warnings,
    warn_caller,
)
from .._fit import FittedSeries, Options, fit_series
from .._inputs import Rows, Table, take_rows, warn_if_spelling_dates
from .base import options_of, with_fit
from .reading import Reading, read_for

Groups = Mapping[Hashable, Ints]
# X, y and any sample_weight.
Arguments = tuple[Data, ...]

# A batch has at most so many groups, and each process gets at least so many batches.
LARGEST_BATCH, BATCHES_PER_JOB = 200, 4
GROUPS_NAMED = 5


def fit_each(
    estimator: Any,
    groups: Groups,
    arguments: Arguments,
    n_jobs: int | None,
    streams: Mapping[Hashable, Any] | None = None,
) -> dict[Hashable, Any]:
    """A fitted copy of the estimator for each group; None for a group with too few
    rows. With `streams`, a group's earlier fit is copied, and gets `partial_fit`."""
    verbose = estimator.verbose
    template = clone(estimator).set_params(verbose=False)
    options = options_of(template)
    # A subclass may have a `fit` of its own.
    is_own = type(estimator).__module__.partition(".")[0] == "dofppr"
    if is_own and streams is None and (whole := _read_once(template, arguments)):
        parts = {group: whole.rows.take(rows) for group, rows in groups.items()}
        jobs = (Job(g, _fit_rows, (rows, options)) for g, rows in parts.items())
        fits = run_jobs(jobs, len(groups), "fit", n_jobs, verbose)

        def fitted_copy(fit: FittedSeries, rows: Rows) -> Any:
            copy = _copy_of(template, {})
            return with_fit(copy, replace(fit, rows=rows), whole.layout)

        return {g: fit and fitted_copy(fit, parts[g]) for g, fit in fits.items()}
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
        whole.layout.place.column
    )
    is_plain &= not whole.layout.covariates.levels and not whole.rows.time.missing.any()
    return whole if is_plain else None


class Job(NamedTuple):
    group: Hashable
    call: Callable[..., Any]
    arguments: tuple[Any, ...]


def run_jobs(
    jobs: Iterable[Job], count: int, what: str, n_jobs: int | None, verbose: bool
) -> dict[Hashable, Any]:
    """The results by group; None for one with too few rows. `what` names the call."""
    size = count // (BATCHES_PER_JOB * effective_n_jobs(n_jobs))
    size, jobs = min(max(size, 1), LARGEST_BATCH), iter(jobs)
    batches = iter(lambda: list(islice(jobs, size)), [])
    done = Parallel(n_jobs, return_as="generator")(
        delayed(_run_batch)(batch, what) for batch in batches
    )
    results, concerned = {}, defaultdict[Hashable, dict[Hashable, Advice]](dict)
    for group, result, advice in tqdm(
        chain.from_iterable(done), "dofppr", count, unit="group", disable=not verbose
    ):
        results[group] = result
        for one in advice:
            # The same advice has other figures in each group.
            concerned[re.sub(r"[\d.,]+", "", one.message)].setdefault(group, one)
    for by_group in concerned.values():
        message, category = next(iter(by_group.values()))
        warn_caller(f"In {name_groups(list(by_group))}: {message}", category)
    return results


def name_groups(groups: list[Hashable]) -> str:
    shown = ", ".join(map(repr, groups[:GROUPS_NAMED]))
    if len(groups) > GROUPS_NAMED:
        return f"the groups {shown} and {len(groups) - GROUPS_NAMED:,} more"
    return f"the group{'s' * (len(groups) > 1)} {shown}"


def _run_batch(jobs: list[Job], what: str) -> list[tuple[Hashable, Any, list[Advice]]]:
    return [_run(job, what) for job in jobs]


def _run(job: Job, what: str) -> tuple[Hashable, Any, list[Advice]]:
    with collecting_warnings() as advice:
        try:
            return job.group, job.call(*job.arguments), advice
        except TooFewSamples as error:
            message = f"{error} So it has no fit, and its predictions are missing."
            return job.group, None, [Advice(message, UserWarning)]
        except Exception as error:
            kinds = (one for one in (ValueError, TypeError) if isinstance(error, one))
            kind = next(kinds, RuntimeError)
            raise kind(f"The {what} of group {job.group!r} failed: {error}") from error
