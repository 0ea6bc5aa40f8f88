"""What the two estimators share: parameters, the fit itself, and its summary."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._common import (
    Data,
    Floats,
    Ints,
    Observations,
    SharedTerms,
    check_confidence_level,
)
from .._inputs import (
    Clock,
    Periods,
    Rows,
    Table,
    check_batch,
    concatenate_rows,
    observe,
    read_periods,
    rows_in_use,
    warn_if_spelling_dates,
)
from .._new_times import NO_ESTIMATES, Estimates
from .._results import (
    RegularizationPath,
    Uncertainty,
    curve_of,
    squeeze_channels,
    summarize,
)
from .._solvers import Settings
from ..segment_models import SegmentModel
from .fitting import Fit, fit_model
from .growth import NO_CHOICE, Choice
from .history import History
from .known import on_axis
from .reading import Reader, Reading, learn_columns
from .state import restored_state, stored_state
from .summarizing import rival_of

if TYPE_CHECKING:
    import pandas as pd


class BaseDofPPR(Reader):
    gamma_: float
    nu_: int
    n_segments_: int
    degrees_: Ints
    changepoints_: Ints
    outliers_: Ints
    periods_: Floats
    coef_: Floats
    channel_scale_: Floats
    breakpoints_: Any
    path_: RegularizationPath
    _history: History
    _terms: SharedTerms
    _time_place: tuple[Any, ...]
    _covariate_positions: list[int]
    _labels: list[str] | None
    _choice: Choice
    _estimates: Estimates = NO_ESTIMATES
    # A detector that an earlier release fitted overrides both, until it is fitted anew.
    _finds_changes: bool = False
    _shrinks_slopes: bool = True

    def __init__(
        self,
        gamma: float | str = "ose",
        *,
        sensitivity: float = 1.0,
        nu_total: int | None = None,
        n_segments: int | None = None,
        known_breakpoints: Any = None,
        continuity: str = "none",
        variance: str = "constant",
        seasonality: Any = None,
        covariates: int | str | Sequence[int | str] | None = None,
        channel_scale: str | Sequence[float] | None = None,
        max_degree: int = 10,
        min_segment_length: int = 1,
        segment_penalty: float = 0.0,
        segment_model: SegmentModel | None = None,
        cv_loss: str = "auto",
        se_factor: float = 1.0,
        max_dof_ratio: float = 0.5,
        breakpoint_rule: str = "closest",
        extrapolation: str = "continue",
        time_column: int | str | None = None,
        nan_policy: str = "raise",
        outlier_policy: str = "auto",
        compute_path: bool = True,
        verbose: bool = False,
    ) -> None:
        self.gamma = gamma
        self.sensitivity = sensitivity
        self.nu_total = nu_total
        self.n_segments = n_segments
        self.known_breakpoints = known_breakpoints
        self.continuity = continuity
        self.variance = variance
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

    def summary(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a pandas frame of each segment's level, slope and changes.

        The standard errors allow for autocorrelated noise, for the place of a kink, and
        for a slope too faint for the fit. They take the number of breaks, the places of
        jumps, the periods and the outliers as given; :func:`bootstrap_breakpoints`
        tells how sure the breaks are.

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
            two changes only at a known break. ``attrs["coef_se"]`` lists the standard
            errors of ``coef_``.
        """
        check_is_fitted(self)
        level = check_confidence_level("confidence_level", confidence_level)
        fit, settings = uncertainty_of(self, "summary()"), fitted_settings_of(self)
        frame, errors = summarize(fit, settings, rival_of(fit, settings), level)
        count = len(self._covariate_positions)
        frame.attrs["coef_se"] = self._terms.by_covariate(
            errors, count, np.nan
        ).tolist()
        return frame

    @property
    def noise_std_(self) -> Floats:
        """By segment, and by channel if there are several."""
        if not hasattr(self, "_history"):
            raise AttributeError(
                "noise_std_ needs the rows of a fit, and there are none. Call fit."
            )
        variances = _uncertainty_of(self, "noise_std_").noise_variances
        return squeeze_channels(np.sqrt(variances))

    def _fit(
        self, X: Data, y: Data, sample_weight: Data, will_grow: bool = False
    ) -> Self:
        settings, periods = settings_of(self, may_grow=will_grow), periods_of(self)
        return self._fit_reading(self._read(X, y, sample_weight), settings, periods)

    def _fit_reading(
        self, reading: Reading, settings: Settings, periods: Periods
    ) -> Self:
        rows, fitted = reading.rows, self._scratch_copy()
        warn_if_spelling_dates(rows.time)
        learn_columns(fitted, reading)
        fitted._history = History(rows)
        fitted._take(fit_model(rows, settings, periods, fitted._history))
        fitted._choice = NO_CHOICE.renewed(len(rows.y), fitted.nu_)
        may_resume = (
            settings.is_unconstrained and not periods and not reading.covariates
        )
        if settings.may_grow and may_resume and not fitted._history.checkpoints:
            fit_model(rows, settings.at_penalty(fitted.gamma_), [], fitted._history)
        return self._become(fitted)

    def _partial_fit(self, X: Data, y: Data, sample_weight: Data) -> Self:
        if not hasattr(self, "model_"):
            return self._fit(X, y, sample_weight, will_grow=True)
        settings, history = settings_of(self, may_grow=True), self._past("partial_fit")
        periods, axis = periods_of(self), curve_of(self.model_).axis
        added, place = self._read_new_rows(X, y, sample_weight)
        if place.kind == "order":
            order = len(history.rows.y) + np.arange(len(added.y))
            added = added._replace(time=added.time._replace(present=order))
        check_batch(
            history.rows, added, axis, Table(X, "X") if place.kind == "index" else None
        )
        if settings.nan_policy == "raise":
            rows_in_use(added, omit_missing=False)  # names the positions in this call
        rows = concatenate_rows(history.rows, added)
        fitted = self._scratch_copy()
        fitted._history = History(rows, history.checkpoints)
        fitted._grow(settings, periods)
        return self._become(fitted)

    def _grow(self, settings: Settings, periods: Periods) -> None:
        """Fit the history at `gamma_`, which a rule renews from time to time."""
        rows, size = self._history.rows, len(self._history.rows.y)
        is_rule = isinstance(settings.gamma, str)
        gamma = self.gamma_ if is_rule else float(settings.gamma)

        def fit_at(gamma: float) -> None:
            self._take(
                fit_model(rows, settings.at_penalty(gamma), periods, self._history)
            )

        if not (is_rule and self._choice.is_outgrown(size)):
            fit_at(gamma)
            if not (is_rule and self._choice.is_in_doubt(size, self.nu_)):
                return
        fit_at(fit_model(rows, settings.without_path(), periods).gamma)
        self._choice = self._choice.renewed(size, self.nu_)

    def _scratch_copy(self) -> Self:
        """To work on, so that a failed or interrupted call changes nothing."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__)
        for name in "path_", "_finds_changes", "_shrinks_slopes":
            copy.__dict__.pop(name, None)
        return copy

    def _check_own_parameters(self) -> object:
        """Those that are no `Settings`."""

    def _estimate(self) -> Estimates:
        """What predictions at new times need beyond the model."""
        return NO_ESTIMATES

    def _become(self, fitted: Self) -> Self:
        """The last step of a fit."""
        fitted._estimates = fitted._estimate()
        self.__dict__ = fitted.__dict__
        return self

    def _settings(self, finds_changes: bool, **instead: Any) -> Settings:
        purpose = {"finds_changes": finds_changes}
        return Settings.pick_from(vars(self) | purpose | instead)

    def _take(self, fit: Fit) -> None:
        self.gamma_, model, path, self.nu_, self.outliers_, self._terms = fit[:6]
        self.channel_scale_ = fit.channel_scale
        self.periods_ = np.array(fit.terms.periods)
        count = len(self._covariate_positions)
        self.coef_ = fit.terms.by_covariate(fit.terms.coefficients, count)
        self.model_ = model
        self.degrees_ = model.degrees.copy()
        self.changepoints_ = model.changepoints.copy()
        self.breakpoints_ = model.breakpoints
        self.n_segments_ = len(model.degrees)
        if path is not None:
            self.path_ = path

    def _settings_at_gamma(self) -> Settings:
        settings = fitted_settings_of(self)
        is_rule = isinstance(settings.gamma, str)
        return settings.at_penalty(self.gamma_ if is_rule else float(settings.gamma))

    def _past(self, purpose: str) -> History:
        if not hasattr(self, "_history"):
            raise ValueError(
                f"{purpose} needs the rows of the fit, and this estimator was stored "
                "by a release that did not keep them. Fit it again."
            )
        return self._history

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
        return stored_state(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(restored_state(state))


def settings_of(estimator: BaseDofPPR, may_grow: bool = False) -> Settings:
    """For a new fit."""
    return estimator._settings(type(estimator)._finds_changes, may_grow=may_grow)


def fitted_settings_of(estimator: BaseDofPPR) -> Settings:
    """As they were meant by the release that fitted it."""
    settings = estimator._settings(estimator._finds_changes)
    curve = curve_of(estimator.model_)
    settings = on_axis(settings, curve.axis)
    if settings.n_segments is not None and settings.known_times:
        # Those of known breaks that still lie ahead do not count yet.
        return replace(settings, n_segments=len(curve.degrees))
    return settings


def periods_of(estimator: BaseDofPPR) -> Periods:
    periods = read_periods(estimator.seasonality)
    has_covariates = estimator.covariates is not None and np.size(estimator.covariates)
    given = {"seasonality": periods, "covariates": has_covariates}
    for name, value in given.items():
        if value and estimator.segment_model is not None:
            raise ValueError(
                f"{name} does not work with a segment_model: shared terms are fitted "
                "by least squares, with polynomials. Leave out one of them."
            )
    return periods


def read_for(estimator: BaseDofPPR, X: Data, y: Data) -> Reading:
    return estimator._read(X, y, None)


def fit_reading(estimator: BaseDofPPR, reading: Reading) -> BaseDofPPR:
    """The rest of `fit`."""
    estimator._check_own_parameters()
    return estimator._fit_reading(
        reading, settings_of(estimator), periods_of(estimator)
    )


def terms_of(estimator: BaseDofPPR) -> SharedTerms:
    return estimator._terms


def estimates_of(estimator: BaseDofPPR) -> Estimates:
    return estimator._estimates


def uncertainty_of(estimator: BaseDofPPR, purpose: str) -> Uncertainty:
    if estimator.segment_model is not None:
        raise ValueError(
            f"{purpose} does not work with a segment_model: its standard errors are "
            "those of least-squares polynomials. Use bootstrap_breakpoints."
        )
    return _uncertainty_of(estimator, purpose)


def _uncertainty_of(estimator: BaseDofPPR, purpose: str) -> Uncertainty:
    curve, rows = curve_of(estimator.model_), kept_rows_of(estimator, purpose)
    clock, per_segment = Clock(curve.axis, rows.t), estimator.variance == "per_segment"
    return Uncertainty(curve, estimator._terms, rows, clock, per_segment)


def kept_rows_of(estimator: BaseDofPPR, purpose: str) -> Observations:
    """Those of the fit, without its outliers."""
    axis = curve_of(estimator.model_).axis
    rows, positions = observe(estimator._past(purpose).rows, axis)
    return rows.at(~np.isin(positions, estimator.outliers_))


def outliers_among(estimator: BaseDofPPR, rows: Rows) -> Ints:
    """`outliers_`, or none if these are not the rows that they count."""
    outliers = estimator.outliers_
    if len(outliers) and outliers[-1] < len(rows.y):
        fitted = estimator._history.rows
        if np.array_equal(rows.y[outliers], fitted.y[outliers]):
            return outliers
    return outliers[:0]


def check_own_estimator(estimator: object) -> None:
    if not isinstance(estimator, BaseDofPPR):
        raise TypeError(
            "estimator must be a DofPPRRegressor or a DofPPRChangepointDetector; got "
            f"{type(estimator).__name__}. From a pipeline or a search, pass the step."
        )
