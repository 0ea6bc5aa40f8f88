"""Warnings of shared terms that were left out, and of hindsight."""

import numpy as np

from .._common import Cycle, Floats, Seasonality, SharedTerms, warn_caller
from .._inputs import Rows, TimeAxis, name_period
from .._results import Curve
from .._seasons import count_cycles

# A model of so many dofs follows its series, and tells little of later rows.
FOLLOWING_DOFS = 5


def warn_of_unused_covariates(rows: Rows, terms: SharedTerms) -> None:
    # One level of each category is always implied by the others.
    exempt = set(terms.drivers).union(*rows.coding.ranges)
    if unused := sorted({*range(rows.coding.width(rows.covariates))} - exempt):
        warn_caller(
            f"The entries {unused} of covariates are constant, or "
            "collinear with the time, the seasonality and the covariates before them. "
            "Their coef_ is 0; leave them out."
        )


def warn_of_unused_cycles(
    cycles: list[Cycle], seasonality: Seasonality, t: Floats, axis: TimeAxis
) -> None:
    """Warn of the periods that were asked for and are not among `cycles`."""
    for cycle in () if seasonality.is_auto else seasonality.cycles:
        name = f"seasonality={name_period(cycle.length, axis)}"
        if (turns := count_cycles(t, cycle)) < 1:
            warn_caller(f"{name} is left out: the series is shorter than one period.")
        elif cycle not in cycles:
            warn_caller(
                f"{name} is left out: these times do not show it, as when they are "
                "whole periods apart. Check the period and its unit."
            )
        elif turns < 2:
            warn_caller(
                f"The series spans only {turns} periods of {name}. With under two, the "
                "cycle can hardly be told from the trend."
            )


def warn_of_hindsight(curve: Curve, t: Floats, mend: str) -> None:
    """Warn if the features of a whole fit are used to forecast."""
    if curve.dofs >= FOLLOWING_DOFS and 2 * np.sum(t > curve.last[-1]) > len(t):
        warn_caller(
            "Most of these rows lie after the fit's. Each training row's features hold "
            "its own y, and these cannot, so a model that learns from them trusts them "
            f"too much. {mend}"
        )
