"""The table of `summary()`, which also weighs a coarser model of the same rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._common import warn_caller
from .._counts import percent_changes
from .._results import CoarserModel, Leftover, Uncertainty, summarize
from .._selection import likeliest_coarser
from .._solvers import Settings, family_for, family_type
from .record import FittedSeries

# A table of so many segments, and this times those of a likelier model, gets a warning.
MANY_SEGMENTS, TIMES_TOO_MANY = 12, 2


def summary_of(fit: FittedSeries, confidence_level: float) -> pd.DataFrame:
    """A row per segment, and the errors of the covariates' coefficients in `attrs`."""
    fit.check_standard_errors("summary()")
    uncertainty, settings = fit.uncertainty(), fit.settings
    coarser = _coarser_model(uncertainty, settings)
    if coarser is not None:
        _warn_of_followed_noise(fit, coarser)
    frame, errors = summarize(
        uncertainty,
        settings,
        coarser,
        confidence_level,
        fit.counts.likelihood if fit.counts else None,
    )
    count = fit.terms.coding.width(fit.rows_for("summary()").covariates)
    frame.attrs["coef_se"] = fit.terms.by_covariate(errors, count, np.nan).tolist()
    frame.attrs["periods"] = fit.terms.periods
    frame.columns.name = fit.note_on_cycles or None
    if settings.distribution == "poisson":
        columns, average = percent_changes(fit.curve, frame)
        frame = frame.assign(**columns)
        frame.attrs["average_percent_change"] = average
    return frame


def _coarser_model(fit: Uncertainty, settings: Settings) -> CoarserModel | None:
    """The likeliest coarser model, to which the fit's further dofs are slow noise."""
    # The rules of counts and of a variance per segment have allowed for slow noise.
    if family_type(settings).is_deviance:
        return None
    rows, own = fit.rows, fit.curve.segmentation
    scale = np.sqrt(fit.noise_variances[0])
    if not (scale > 1e-12 * np.abs(rows.y).max(axis=0)).all():
        return None
    settings = replace(
        settings.least_squares(),
        nu_total=None,
        degree_cost=1.0,
        segment_penalty=0.0,
        verbose=False,
        compute_path=False,
    )
    family = family_for(rows.samples(rows.y / scale), settings)
    if not (found := likeliest_coarser(family, own)):
        return None
    chance, trial = found
    starts, dofs, _ = trial.segmentation
    labels = trial.segmentation.labels(len(rows.first))[rows.owners]
    counts, taken = np.bincount(labels), fit.terms.removed.dofs
    scatters = (
        np.bincount(labels[: len(one)], one**2, len(dofs))
        for one in rows.split(rows.y)[1].T
    )
    residuals = trial.residuals * scale[:, np.newaxis]
    return CoarserModel(
        chance,
        [
            Leftover(one, starts, dofs, counts, scatter.astype(float), taken)
            for one, scatter in zip(residuals, scatters, strict=True)
        ],
    )


def _warn_of_followed_noise(fit: FittedSeries, coarser: CoarserModel) -> None:
    """Warn if a rule for curves has left a table whose rows are mostly noise."""
    own, fewer = len(fit.curve.degrees), len(coarser.left[0].starts)
    is_for_curves = fit.settings.gamma in ("ose", "cv") and not fit.settings.n_segments
    is_many = own >= max(MANY_SEGMENTS, TIMES_TOO_MANY * fewer)
    if is_for_curves and is_many and coarser.chance > 0.5:
        warn_caller(
            f"These {own} segments follow slow noise: far fewer, in autocorrelated "
            "noise, explain the series better. That suits predictions, but not a table "
            "of changes. For that, fit with gamma='robust'."
        )
