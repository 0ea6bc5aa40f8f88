"""What the two estimators share: parameters, reading X, and the fit itself."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common import Data, Floats, Ints
from .._inputs import (
    Column,
    Rows,
    Table,
    TimePlace,
    is_single_value,
    join_rows,
    named_place,
    read_place,
    read_times,
    refuse_missing,
)
from .._results import PiecewisePolynomial, RegularizationPath, curve_of
from .._solvers import Settings
from ..segment_models import SegmentModel
from .fitting import fit_model
from .state import restored_state, stored_state


class BaseDofPPR(BaseEstimator):
    gamma_: float
    nu_: int
    n_segments_: int
    degrees_: Ints
    changepoints_: Ints
    outliers_: Ints
    _outlier_values: Floats
    breakpoints_: Any
    model_: PiecewisePolynomial
    path_: RegularizationPath
    _time_place: tuple[Any, ...]  # of a TimePlace, plain so that it can be stored

    def __init__(
        self,
        gamma: float | str = "ose",
        *,
        nu_total: int | None = None,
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
        self.nu_total = nu_total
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

    def _fit(self, X: Data, y: Data, sample_weight: Data) -> Self:
        settings, table = settings_of(self), Table(X, "X")
        place = self._find_time(table, y)
        rows = self._read_rows(table, place, y, sample_weight)
        # Work on a copy, so that a failed or interrupted fit changes nothing.
        fitted = object.__new__(type(self))
        fitted.__dict__.update(self.__dict__, _time_place=tuple(place))
        fitted.__dict__.pop("path_", None)
        validate_data(fitted, table.as_seen_by_sklearn, skip_check_array=True)
        fitted.gamma_, model, path, fitted.outliers_ = fit_model(rows, settings)
        fitted._outlier_values = rows.y[fitted.outliers_]
        fitted.model_ = model
        fitted.degrees_ = model.degrees.copy()
        fitted.changepoints_ = model.changepoints.copy()
        fitted.breakpoints_ = model.breakpoints
        fitted.n_segments_ = len(model.degrees)
        fitted.nu_ = int(np.sum(model.degrees + 1))
        if path is not None:
            fitted.path_ = path
        self.__dict__ = fitted.__dict__
        return self

    def _read_rows(
        self,
        table: Table,
        place: TimePlace,
        y: Data,
        sample_weight: Data,
        text_format: str | None = None,
    ) -> Rows:
        time = read_place(table, place, text_format)
        return join_rows(time, self._read_signal(table, place, y), sample_weight)

    def _read_signal(self, table: Table, place: TimePlace, y: Data) -> Floats:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is "
                "None. For a bare signal, use detect_changepoints(y)."
            )
        return Table(y, "y").numbers()

    def _find_time(self, table: Table, y: Data) -> TimePlace:
        if self.time_column is not None:
            return named_place(table, self.time_column)
        if table.width > 1:
            raise ValueError(
                f"X has {table.width} columns. Set time_column to the position or "
                "name of the one that holds time."
            )
        return TimePlace("column")

    def _read_new_times(self, X: Data) -> Column:
        check_is_fitted(self)
        place = TimePlace(*self._time_place)
        text_format = curve_of(self.model_).axis.text_format
        if self.time_column is None and is_single_value(X):
            return read_times(np.ravel(X), "X", text_format)
        table = Table(X, "X")
        if len(table.shape) == 2:
            validate_data(
                self, table.as_seen_by_sklearn, reset=False, skip_check_array=True
            )
        elif self.time_column is not None:
            named_place(table, self.time_column)
        elif not table.is_indexed_signal:
            place = TimePlace("column")
        return read_place(table, place, text_format)

    def _read_times(self, X: Data) -> Floats:
        """The solver's time for each row of new data; NaN where it may be missing."""
        column = self._read_new_times(X)
        if self.nan_policy != "omit":
            refuse_missing("time", column.missing)
        return curve_of(self.model_).axis.encode(column)

    def _check_input_features(self, input_features: Data) -> None:
        check_is_fitted(self)
        if input_features is None:
            return
        known = getattr(self, "feature_names_in_", None)
        if known is not None and not np.array_equal(known, input_features):
            raise ValueError("input_features is not equal to feature_names_in_.")
        if len(input_features) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({self.n_features_in_}), got {len(input_features)}."
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = self.time_column is None
        tags.input_tags.two_d_array = self.time_column is not None
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stored_state(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(restored_state(state))


def settings_of(estimator: BaseDofPPR) -> Settings:
    return Settings.pick_from(vars(estimator))


def rows_of(
    estimator: BaseDofPPR, X: Data, y: Data, sample_weight: Data = None
) -> Rows:
    """The rows as a fitted estimator's `fit` read them."""
    table, axis = Table(X, "X"), curve_of(estimator.model_).axis
    place = estimator._find_time(table, y)
    return estimator._read_rows(table, place, y, sample_weight, axis.text_format)


def outliers_among(estimator: BaseDofPPR, rows: Rows) -> Ints:
    """`outliers_`, or none if these are not the rows that they count."""
    outliers = estimator.outliers_
    if len(outliers) == 0 or outliers[-1] >= len(rows.y):
        return outliers[:0]
    return (
        outliers
        if np.array_equal(rows.y[outliers], estimator._outlier_values)
        else outliers[:0]
    )


def check_own_estimator(estimator: object) -> None:
    if not isinstance(estimator, BaseDofPPR):
        raise TypeError(
            "estimator must be a DofPPRRegressor or a DofPPRChangepointDetector; got "
            f"{type(estimator).__name__}. From a pipeline or a search, pass the step."
        )
