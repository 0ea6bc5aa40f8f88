"""A fit to which rows keep being added."""

from dataclasses import replace

from .._inputs import Rows, periods_found
from .._selection import Penalty
from .._solvers import Checkpoints, progress
from .flow import fit_series
from .options import Options
from .record import FittedSeries, count_rows


def start_stream(rows: Rows, options: Options) -> FittedSeries:
    """The fit of the first batch, with a checkpoint for the second."""
    settings, checkpoints = options.settings, Checkpoints()
    with progress(settings, len(rows.y)):
        fit = fit_series(rows, options, checkpoints)
        has_terms = options.periods or len(fit.terms) or rows.covariates.size
        may_resume = settings.is_unconstrained and fit.evening == "none"
        if may_resume and not has_terms and not checkpoints:
            fit_series(rows, options._replace(periods=[]), checkpoints, fit.penalty)
    return fit


def extend_stream(fit: FittedSeries, rows: Rows, options: Options) -> FittedSeries:
    """The fit of all rows so far, at a penalty that a rule renews from time to time."""
    settings, size, choice = options.settings, count_rows(rows), fit.choice
    past = fit.rows_for("partial_fit")
    if (size, rows.coding.ranges) == (count_rows(past), past.coding.ranges):
        return replace(fit, rows=rows)

    def fit_like(chosen: FittedSeries, penalty: Penalty) -> FittedSeries:
        """At that penalty, and with any cycles that the rule has found."""
        found = periods_found(chosen.terms.periods, chosen.axis)
        own = (
            options._replace(periods=found) if options.seeks_strong_cycles else options
        )
        grown = fit_series(rows, own, fit.checkpoints, penalty)
        given = grown.options._replace(periods=options.periods)
        return replace(grown, options=given, choice=choice, bookmarks=fit.bookmarks)

    with progress(settings, len(rows.y)):
        if not isinstance(settings.gamma, str):
            return fit_like(fit, Penalty(settings.gamma, settings.degree_share))
        if not choice.is_outgrown(size):
            grown = fit_like(fit, fit.penalty)
            if not choice.is_in_doubt(size, grown.curve.dofs):
                return grown
        by_the_rule = options._replace(settings=settings.without_path())
        renewed = fit_series(rows, by_the_rule)
        grown = fit_like(renewed, renewed.penalty)
    return replace(grown, choice=choice.renewed(size, grown.curve.dofs))
