"""What the two estimators share: parameters, reading X, and the fit itself."""

from textwrap import dedent, indent
from typing import Any, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common.frozen import FORMAT_VERSION, check_format_version
from .._common.types import Data, Floats, Ints
from .._inputs.columns import Column, Table
from .._inputs.series import check_same_length, prepare_series, refuse_missing
from .._results.model import PiecewisePolynomial
from .._results.path import RegularizationPath
from .._selection.choice import select_model
from .._solvers.settings import Settings
from ..segment_models import SegmentModel

PARAMETERS = """
gamma : {"ose", "cv", "robust"} or float, default="ose"
    The penalty per degree of freedom (dof), in units of weight * y**2, or the rule
    that chooses it. "cv" minimizes the rolling cross-validation error, and "ose"
    takes the largest penalty within one standard error of that. "robust" allows for
    autocorrelated noise; prefer it to find changepoints in real data.
nu_total : int, default=None
    Upper bound on the total dofs, also in the fits of cross-validation.
max_degree : int, default=10
    Highest degree on a segment. Not used with a ``segment_model``.
min_segment_length : int, default=1
    Fewest distinct times in a segment, the first and the last included.
segment_penalty : float, default=0.0
    A further cost per segment, in the units of ``gamma``.
segment_model : SegmentModel, default=None
    Another function family or loss, from :mod:`dofppr.segment_models` or your own.
    None means least-squares polynomials.
cv_loss : {"squared_error", "absolute_error"}, default="squared_error"
    The loss on the one-step prediction errors.
se_factor : float, default=1.0
    Width of the "ose" window, in standard errors.
max_dof_ratio : float, default=0.5
    "ose" and "cv" consider only models with at most ``ceil(ratio * n)`` dofs. 1.0 is
    the paper's rule.
breakpoint_rule : {"closest", "midpoint"}, default="closest"
    Where a break lies between two samples: where the two functions are closest (the
    midpoint if that is not unique), or halfway.
extrapolation : {"continue", "linear", "constant", "error"}, default="continue"
    Beyond the training times: continue the outer segments, follow their tangents,
    hold their end values, or raise.
time_column : int or str, default=None
    Position or name of the column of X that holds time. With None, X must be 1-D or
    have one column.
nan_policy : {"raise", "omit"}, default="raise"
    "omit" leaves out rows whose time or signal is missing.
compute_path : bool, default=True
    False solves for one penalty only, in linear memory, and leaves no ``path_``. It
    needs ``gamma`` to be a number or "robust", and ``nu_total=None``.
verbose : bool, default=False
    Show a progress bar.
"""
ATTRIBUTES = """
gamma_ : float
    The penalty used. Refitting with it gives the same model.
nu_ : int
    Total degrees of freedom.
n_segments_ : int
    Number of segments.
degrees_ : ndarray of shape (n_segments_,)
    Each segment's degree.
changepoints_ : ndarray of shape (n_segments_ - 1,)
    Row position in X of the first sample of each new segment, in time order.
breakpoints_ : ndarray of shape (n_segments_ - 1,)
    The breaks on the time axis; dates if X held dates.
model_ : PiecewisePolynomial
    The fitted function.
path_ : RegularizationPath
    The models of all other penalties. Absent with ``compute_path=False``.
n_features_in_ : int
    Number of columns of X.
feature_names_in_ : ndarray of shape (n_features_in_,)
    Their names, if X was a frame with string names.
"""

Documented = TypeVar("Documented", bound=type)


def with_shared_docs(cls: Documented) -> Documented:
    if cls.__doc__ is not None:
        # Python 3.13 strips a docstring's indentation; earlier versions keep it.
        summary, _, body = cls.__doc__.partition("\n")
        body = dedent(body).replace("{parameters}", PARAMETERS.strip())
        body = body.replace("{attributes}", ATTRIBUTES.strip())
        cls.__doc__ = f"{summary}\n{indent(body, '    ')}"
    return cls


class BaseDofPPR(BaseEstimator):
    gamma_: float
    nu_: int
    n_segments_: int
    degrees_: Ints
    changepoints_: Ints
    breakpoints_: Any
    model_: PiecewisePolynomial
    path_: RegularizationPath

    def __init__(
        self,
        gamma: float | str = "ose",
        *,
        nu_total: int | None = None,
        max_degree: int = 10,
        min_segment_length: int = 1,
        segment_penalty: float = 0.0,
        segment_model: SegmentModel | None = None,
        cv_loss: str = "squared_error",
        se_factor: float = 1.0,
        max_dof_ratio: float = 0.5,
        breakpoint_rule: str = "closest",
        extrapolation: str = "continue",
        time_column: int | str | None = None,
        nan_policy: str = "raise",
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
        self.compute_path = compute_path
        self.verbose = verbose

    def _fit(self, X: Data, y: Data, sample_weight: Data) -> Self:
        settings = self._settings()
        series = prepare_series(*self._read_rows(X, y), sample_weight, settings)
        # Work on a copy, so that a failed or interrupted fit changes nothing.
        fitted = object.__new__(type(self))
        fitted.__dict__.update(self.__dict__)
        fitted.__dict__.pop("path_", None)
        table = Table(X, "X")
        validate_data(fitted, table.as_seen_by_sklearn, skip_check_array=True)
        fitted._time_position = self._find_time(table)
        fitted.gamma_, model, path = select_model(series, settings)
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

    def _settings(self) -> Settings:
        return Settings.pick_from(vars(self))

    def _read_rows(self, X: Data, y: Data) -> tuple[Column, Floats]:
        table = Table(X, "X")
        time, signal = table.times(self._find_time(table)), self._read_signal(table, y)
        check_same_length(len(time.missing), len(signal))
        return time, signal

    def _read_signal(self, table: Table, y: Data) -> Floats:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is "
                "None. For a bare signal, use detect_changepoints(y)."
            )
        return Table(y, "y").numbers()

    def _find_time(self, table: Table) -> int:
        if self.time_column is None:
            if table.width > 1:
                raise ValueError(
                    f"X has {table.width} columns. Set time_column to the position or "
                    "name of the one that holds time."
                )
            return 0
        if len(table.shape) == 1:
            raise ValueError(
                f"time_column={self.time_column!r} needs a 2-D X, but X is 1-D. "
                "Reshape your data with X.reshape(-1, 1), or set time_column=None."
            )
        return table.position(self.time_column, "time_column")

    def _read_times(self, X: Data) -> Floats:
        """The solver's time for each row of new data; NaN where it may be missing."""
        check_is_fitted(self)
        table = Table(X, "X")
        if len(table.shape) == 2:
            validate_data(
                self, table.as_seen_by_sklearn, reset=False, skip_check_array=True
            )
        else:
            self._find_time(table)
        column = table.times(self._time_position)
        if self.nan_policy != "omit":
            refuse_missing("time", column.missing)
        return self.model_._axis.encode(column)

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
        state = {**super().__getstate__(), "_format_version": FORMAT_VERSION}
        # With a time zone they are a pandas object, and pickles must outlive pandas'
        # own formats.
        state.pop("breakpoints_", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format_version(state.pop("_format_version", None))
        super().__setstate__(state)
        if "model_" in state:
            self.breakpoints_ = self.model_.breakpoints


def check_own_estimator(estimator: object) -> None:
    if not isinstance(estimator, BaseDofPPR):
        raise TypeError(
            "estimator must be a DofPPRRegressor or a DofPPRChangepointDetector; got "
            f"{type(estimator).__name__}. From a pipeline or a search, pass the step."
        )
