"""A fit for each group of a long frame, from one reading where that can be."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sklearn.base import clone

from .._common import Data, Ints, collecting_warnings
from .._fit import FittedSeries, Options, fit_series
from .._inputs import Rows, Table, TimeAxis, take_rows, warn_if_spelling_dates
from .base import fit_of, options_of, with_fit
from .jobs import Job, run_jobs
from .reading import Panelwide, Reading, copy_of, in_panel, read_for

Groups = Mapping[Hashable, Ints]
# X, y and any sample_weight.
Arguments = tuple[Data, ...]


class Fits(NamedTuple):
    fitted: dict[Hashable, Any]
    # The groups with too few rows for a fit, and those rows if any has a time.
    waiting: dict[Hashable, Reading | None]

    @property
    def axes(self) -> list[TimeAxis]:
        held = (one.rows.time.present for one in self.waiting.values() if one)
        axes = [fit_of(one).axis for one in self.fitted.values()]
        return axes + list(map(TimeAxis.starting_at, held))


class Member(NamedTuple):
    """A group's estimator, as one call needs it."""

    estimator: Any  # with or without a fit
    panel: Panelwide
    held: Reading | None = None

    def call(self, function: Callable[..., Any], *arguments: Data) -> Any:
        """The copy is made here, since its pickle would not have the panel."""
        return function(in_panel(*self), *arguments)


def member_of(template: Any, fits: Fits, group: Hashable, panel: Panelwide) -> Member:
    """The group's fit or rows so far, with the template's parameters."""
    if (fitted := fits.fitted.get(group)) is None:
        return Member(template, panel, fits.waiting.get(group))
    return Member(copy_of(fitted, vars(template)), panel)


def template_of(estimator: Any) -> Any:
    """An unfitted copy, without a bar of its own."""
    return clone(estimator).set_params(verbose=False)


def fit_each(
    estimator: Any,
    groups: Groups,
    arguments: Arguments,
    panel: Panelwide,
    n_jobs: int | None,
    streams: Fits | None = None,
) -> Fits:
    """A fit for each group. With `streams`, the groups get `partial_fit`, and go on
    from their earlier fits or rows."""
    template, verbose = template_of(estimator), estimator.verbose
    options, earlier = options_of(template), streams or Fits({}, {})
    # A subclass may have a `fit` of its own.
    is_own = type(estimator).__module__.partition(".")[0] == "dofppr"

    def job_of(group: Hashable, function: Callable[..., Any]) -> Job:
        own = (take_rows(one, groups[group]) for one in arguments)
        member = member_of(template, earlier, group, panel)
        return Job(group, member.call, (function, *own))

    if is_own and streams is None and (whole := _read_once(template, panel, arguments)):
        parts = {group: whole.rows.take(rows) for group, rows in groups.items()}
        jobs = (Job(g, _fit_rows, (rows, options)) for g, rows in parts.items())
        fitted = {
            g: with_fit(
                copy_of(template, {}), replace(fit, rows=parts[g]), whole.layout
            )
            for g, fit in run_jobs(jobs, len(groups), "fit", n_jobs, verbose).items()
            if fit is not None
        }
    else:
        method = _fit if streams is None else _partial_fit
        jobs = (job_of(group, method) for group in groups)
        results = run_jobs(jobs, len(groups), "fit", n_jobs, verbose)
        fitted = {group: one for group, one in results.items() if one is not None}

    fitted = earlier.fitted | fitted
    waiting = {g: rows for g, rows in earlier.waiting.items() if g not in fitted}
    with collecting_warnings():  # the failed fit has given them
        for group in (one for one in groups if one not in fitted):
            _, call, own = job_of(group, read_for)
            reading = call(*own)
            waiting[group] = None if reading.rows.time.missing.all() else reading
    return Fits(fitted, waiting)


def _fit(estimator: Any, *arguments: Data) -> Any:
    return estimator.fit(*arguments)


def _partial_fit(estimator: Any, *arguments: Data) -> Any:
    return estimator.partial_fit(*arguments)


def _fit_rows(rows: Rows, options: Options) -> FittedSeries:
    """A record that is light to send and to keep: without the rows, which the caller
    has, and without a path that can be computed when it is read."""
    fit = fit_series(rows, options)
    if options.settings.compute_path == "auto":
        return replace(fit, rows=None, path=None, defers_path=True)
    return replace(fit, rows=None)


def _read_once(
    estimator: Any, panel: Panelwide, arguments: Arguments
) -> Reading | None:
    """The rows of all groups. None where they must be read one by one: for text and
    categories, whose zones and levels may differ, and to tell which has a fault."""
    with collecting_warnings() as advice:
        try:
            whole = read_for(in_panel(estimator, panel), *arguments)
            warn_if_spelling_dates(whole.rows.time)
        except (TypeError, ValueError):
            return None
    is_plain = not advice and Table(arguments[0], "X").has_plain_times(
        whole.layout.place.column
    )
    return whole if is_plain and not whole.layout.covariates.levels else None
