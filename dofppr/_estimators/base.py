"""What the two estimators share: parameters, and the attributes of a fit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._common import Data, Floats, Ints, caller_module, check_confidence_level
from .._fit import (
    FittedSeries,
    Options,
    extend_stream,
    fit_series,
    path_of,
    start_stream,
    summary_of,
)
from .._inputs import (
    Layout,
    Table,
    warn_if_pooled,
    warn_if_spelling_dates,
)
from .._results import squeeze_channels
from .._solvers import Checkpoints
from .._storage import StoredFit, dump_estimator, load_estimator
from ..model import PiecewisePolynomial, curve_of
from ..path import RegularizationPath, record_of
from ..segment_models import SegmentModel
from .parameters import Parameters
from .reading import Reader, Reading, attributes_of

# A shorter series is solved anew as quickly as `partial_fit` would go on with it.
FEWEST_TO_RESUME = 128
# The attributes that a fit sets. They all follow from its record and its layout.
FITTED = frozenset(
    {
        *(
            "_record",
            "_layout",
            "_panel",
            "_held",
            "n_features_in_",
            "feature_names_in_",
        ),
        *("model_", "path_", "gamma_", "nu_", "n_segments_", "degrees_"),
        *("changepoints_", "breakpoints_", "outliers_", "periods_"),
        *("covariate_names_", "channel_scale_", "degree_cost_"),
    }
)


class BaseDofPPR(Reader):
    gamma_: float
    degree_cost_: float
    nu_: int
    n_segments_: int
    degrees_: Ints
    changepoints_: Ints
    outliers_: Ints
    periods_: Floats
    covariate_names_: NDArray[np.object_]
    channel_scale_: Floats
    breakpoints_: Any
    _record: FittedSeries
    _read_options: ClassVar[Callable[[Parameters], Options]]

    def __init__(
        self,
        gamma: float | str = "ose",
        *,
        sensitivity: float = 1.0,
        degree_cost: float | str = "auto",
        nu_total: int | None = None,
        n_segments: int | None = None,
        known_breakpoints: Any = None,
        continuity: str = "none",
        degrees: int | Sequence[int] | None = None,
        monotonic: str | None = None,
        distribution: str = "normal",
        variance: str = "constant",
        model_averaging: bool = False,
        seasonality: Any = None,
        covariates: Any = None,
        channel_scale: str | Sequence[float] | None = None,
        max_degree: int = 10,
        min_segment_length: int = 1,
        segment_penalty: float = 0.0,
        segment_model: SegmentModel | None = None,
        cv_loss: str = "auto",
        se_factor: float = 1.0,
        max_dof_ratio: float = 0.5,
        breakpoint_rule: str = "closest",
        extrapolation: str = "auto",
        time_column: int | str | None = None,
        nan_policy: str = "raise",
        outlier_policy: str = "auto",
        compute_path: bool | str = "auto",
        verbose: bool = False,
    ) -> None:
        self.gamma = gamma
        self.sensitivity = sensitivity
        self.degree_cost = degree_cost
        self.nu_total = nu_total
        self.n_segments = n_segments
        self.known_breakpoints = known_breakpoints
        self.continuity = continuity
        self.degrees = degrees
        self.monotonic = monotonic
        self.distribution = distribution
        self.variance = variance
        self.model_averaging = model_averaging
        self.seasonality = seasonality
        self.covariates = covariates
        self.channel_scale = channel_scale
        self.max_degree = max_degree
        self.min_segment_length = min_segment_length
        self.segment_penalty = segment_penalty
        self.segment_model = segment_model
        self.cv_loss = cv_loss
        self.se_factor = se_factor
        self.max_dof_ratio = max_dof_ratio
        self.breakpoint_rule = breakpoint_rule
        self.extrapolation = extrapolation
        self.time_column = time_column
        self.nan_policy = nan_policy
        self.outlier_policy = outlier_policy
        self.compute_path = compute_path
        self.verbose = verbose

    def summary(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return a pandas frame of each segment's level, slope and changes.

        The standard errors allow for autocorrelated noise, for the place of a kink, for
        a slope too faint for the fit, and at a known break for curvature. They take the
        number of breaks, the places of jumps, the periods and the outliers as given;
        :func:`bootstrap_breakpoints` tells how sure the breaks are.

        Parameters
        ----------
        confidence_level : float, default=0.95

        Returns
        -------
        summary : DataFrame with a row per segment
            Between ``start`` and ``end``, ``level`` is the trend's mean and ``slope``
            its mean slope (per day, for dates). ``jump`` is the step at ``start``, and
            ``slope_change`` the slope less the one before. Each has columns ending in
            ``_se``, ``_low`` and ``_high``, and with several channels their number, as
            in ``level_0_se``. All but the level have a two-sided p-value in ``_p``; the
            two changes only at a known break. ``change`` is how far the segment gets,
            within its span, from the level at the end of the one before, or from the
            tangent there if that is less.
            ``attrs["coef_se"]`` lists the standard errors of ``coef_``. With
            ``distribution="poisson"``, ``percent_change`` and its ``_low`` and
            ``_high`` are per unit of time, or per year for dates, and
            ``attrs["average_percent_change"]`` has those three for the whole span.
        """
        fit = fit_of(self)
        level = check_confidence_level("confidence_level", confidence_level)
        return summary_of(fit, level)

    @property
    def noise_std_(self) -> Floats:
        """The noise's deviation by segment, and by channel if there are several."""
        if not hasattr(self, "_record") or self._record.rows is None:
            raise AttributeError(
                "noise_std_ needs the rows of a fit, and there are none. Call fit."
            )
        return squeeze_channels(np.sqrt(fit_of(self).noise_variances()))

    @property
    def coef_(self) -> Floats:
        """The covariates' coefficients, with a row per channel if there are several."""
        if not hasattr(self, "_record"):
            raise AttributeError("This estimator has no coef_: it is not fitted.")
        # A selector takes any coef_ to have an entry for each column, and has no hook.
        if caller_module().startswith("sklearn.feature_selection"):
            raise ValueError(
                "coef_ has an entry for each covariate or level, and none for the "
                "time, so it cannot rank the columns of X. Select the covariates with "
                "another model, or pass an importance_getter."
            )
        terms = self._record.terms
        return terms.by_covariate(terms.coefficients, len(self.covariate_names_))

    @cached_property
    def path_(self) -> RegularizationPath:
        """The models of all penalties. Those of a long series are computed now."""
        path = path_of(self._record) if hasattr(self, "_record") else None
        if path is None:
            raise AttributeError(f"This estimator has no path_: {why_no_path(self)}.")
        return RegularizationPath(path)

    def __dir__(self) -> Iterable[str]:
        # scikit-learn reads each name that it lists, and so would compute the path.
        names = set(object.__dir__(self)) - ({"path_"} - vars(self).keys())
        return [one for one in names if hasattr(self, one)]

    def _fit(self, X: Data, y: Data, sample_weight: Data) -> Self:
        options = options_of(self)
        reading = self._read_first(X, y, sample_weight)
        is_long = len(reading.rows.y) > FEWEST_TO_RESUME
        fit = fit_series(reading.rows, options, Checkpoints() if is_long else None)
        return self._publish(fit, reading.layout)

    def _partial_fit(self, X: Data, y: Data, sample_weight: Data) -> Self:
        options = options_of(self)._replace(may_grow=True)
        if hasattr(self, "model_"):
            fit = fit_of(self)
            past = fit.rows_for("partial_fit")
            rows, layout = self._read_more(past, X, y, sample_weight)
            return self._publish(extend_stream(fit, rows, options), layout)
        if self._held is None:
            rows, layout = self._read_first(X, y, sample_weight)
        else:
            rows, layout = self._read_more(self._held, X, y, sample_weight)
        return self._publish(start_stream(rows, options), layout)

    def _read_first(self, X: Data, y: Data, sample_weight: Data) -> Reading:
        """The arguments of a new fit, with the warnings that they deserve."""
        reading = self._read(X, y, sample_weight)
        warn_if_spelling_dates(reading.rows.time)
        place, covariates = reading.layout.place, reading.layout.covariates
        if self.time_column is not None or place.kind == "index":
            table = Table(X, "X")
            used = place.column, *covariates.positions
            warn_if_pooled(table, {*used, *self._signal_positions(table)}, reading.rows)
        return reading

    def _publish(self, fit: FittedSeries, layout: Layout) -> Self:
        """Set all attributes in one step, so that an interrupted call sets none."""
        model = PiecewisePolynomial(fit.curve, fit.note_on_cycles)
        names = layout.covariates.names(layout.labels)
        attributes = _without_a_fit(vars(self)) | {
            "_record": fit,
            **attributes_of(layout),
            "covariate_names_": np.array(names, object),
            "model_": model,
            "gamma_": fit.gamma,
            "degree_cost_": fit.settings.degree_share,
            "nu_": fit.curve.dofs,
            "n_segments_": len(model.degrees),
            "degrees_": model.degrees.copy(),
            "changepoints_": model.changepoints.copy(),
            "breakpoints_": model.breakpoints,
            "outliers_": fit.outliers.copy(),
            "periods_": np.array(fit.terms.periods),
            "channel_scale_": fit.scale,
        }
        if fit.path is not None:
            attributes["path_"] = RegularizationPath(fit.path)
        self.__dict__ = attributes
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_table = self.time_column is not None or self.covariates is not None
        tags.input_tags.one_d_array = not is_table
        tags.input_tags.two_d_array = is_table
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        attributes = _without_a_fit(super().__getstate__())
        if not hasattr(self, "_record"):
            return dump_estimator(attributes, None)
        fit = self._record
        if fit.defers_path and "path_" in vars(self):
            fit = replace(fit, path=record_of(self.path_), defers_path=False)
        fitted = StoredFit(fit, self._layout, curve_of(self.model_))
        return dump_estimator(attributes, fitted)

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, fitted = load_estimator(state)
        super().__setstate__(attributes)
        if fitted is not None:
            self._publish(fitted.record, fitted.layout)
            if fitted.shown is not fitted.record.curve:
                self.model_ = PiecewisePolynomial(fitted.shown)


def _without_a_fit(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, and whatever scikit-learn or a subclass has set."""
    return {name: value for name, value in attributes.items() if name not in FITTED}


def own_estimator(estimator: object) -> BaseDofPPR:
    """The estimator, or the one that it freezes; an error if it is none of ours."""
    while isinstance(estimator, FrozenEstimator):
        estimator = estimator.estimator
    if not isinstance(estimator, BaseDofPPR):
        raise TypeError(
            "estimator must be a DofPPRRegressor or a DofPPRChangepointDetector; got "
            f"{type(estimator).__name__}. From a pipeline or a search, pass the step."
        )
    return estimator


def options_of(estimator: BaseDofPPR) -> Options:
    """The estimator's parameters as `fit` would take them, or the error of that
    `fit`."""
    return type(estimator)._read_options(vars(estimator))


def with_fit(estimator: BaseDofPPR, fit: FittedSeries, layout: Layout) -> BaseDofPPR:
    """The estimator, as if its own `fit` had read and found these."""
    return estimator._publish(fit, layout)


def why_no_path(estimator: BaseDofPPR) -> str:
    """The cause and the mend, as the end of a sentence."""
    if not hasattr(estimator, "_record"):
        return "it is not fitted. Call fit"
    settings = estimator._record.settings
    if bar := settings.bar_to_path:
        return f"a fit with {bar} has none. Fit without that"
    if not settings.compute_path:
        return "this fit had compute_path=False. Fit with compute_path='auto'"
    return "partial_fit drops it when it adds rows. Call fit on all the rows"


def fit_of(estimator: BaseDofPPR) -> FittedSeries:
    """The record of its fit, with any other model that was assigned to `model_`."""
    if not hasattr(estimator, "_record"):
        check_is_fitted(estimator, "model_")
    fit, curve = estimator._record, curve_of(estimator.model_)
    return fit if curve is fit.curve else fit.with_curve(curve)
