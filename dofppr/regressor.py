"""The regressor."""

from collections.abc import Sequence
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin, TransformerMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from ._common import Data, Floats, check_confidence_level, check_flag, check_option
from ._estimators import (
    BaseDofPPR,
    Query,
    check_input_features,
    fit_of,
    regressor_options,
    with_shared_docs,
)
from ._fit import INTERVALS, Prediction, interval_of, warn_of_hindsight
from ._inputs import is_single_value, rows_in_use
from ._results import squeeze_channels
from .segment_models import SegmentModel

FOR_FORECASTS = (
    "For features that forecast, use DofPPRChangepointDetector with signal_column. "
    "For the forecast itself, use predict."
)


@with_shared_docs
class DofPPRRegressor(RegressorMixin, TransformerMixin, BaseDofPPR):
    """Piecewise polynomial regression with a penalty on the degrees of freedom.

    Finds the segments and each one's degree that exactly minimize the weighted
    residual sum of squares plus ``gamma`` times the total degrees of freedom.

    Parameters
    ----------
    {parameters}
    residuals : {"ignore", "follow"}, default="ignore"
        With "follow", :meth:`predict` adds between the training times what the
        nearby residuals foretell. ``model_`` stays the piecewise function.

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRRegressor
    >>> t = np.arange(100.0)
    >>> y = np.random.default_rng(0).normal(np.where(t < 40, 5, 0.2 * t - 8), 0.1)
    >>> regressor = DofPPRRegressor().fit(t, y)
    >>> regressor.changepoints_, regressor.degrees_
    (array([40]), array([0, 1]))
    >>> regressor.predict([20, 110]).round()
    array([ 5., 14.])
    """

    _read_options = regressor_options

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
        residuals: str = "ignore",
    ) -> None:
        super().__init__(
            gamma,
            sensitivity=sensitivity,
            degree_cost=degree_cost,
            nu_total=nu_total,
            n_segments=n_segments,
            known_breakpoints=known_breakpoints,
            continuity=continuity,
            degrees=degrees,
            monotonic=monotonic,
            distribution=distribution,
            variance=variance,
            model_averaging=model_averaging,
            seasonality=seasonality,
            covariates=covariates,
            channel_scale=channel_scale,
            max_degree=max_degree,
            min_segment_length=min_segment_length,
            segment_penalty=segment_penalty,
            segment_model=segment_model,
            cv_loss=cv_loss,
            se_factor=se_factor,
            max_dof_ratio=max_dof_ratio,
            breakpoint_rule=breakpoint_rule,
            extrapolation=extrapolation,
            time_column=time_column,
            nan_policy=nan_policy,
            outlier_policy=outlier_policy,
            compute_path=compute_path,
            verbose=verbose,
        )
        self.residuals = residuals

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Find the segments and fit them.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_features)
            Holds the times (numbers, dates or durations, in any order) and any
            covariates.
        y : array-like of shape (n_rows,) or (n_rows, n_channels)
            The signal. Channels share their breaks and degrees.
        sample_weight : array-like of shape (n_rows,), default=None
            Weights of the squared residuals; for counts, the exposures or the trials.
            A row of weight 0 is left out.
        """
        return self._fit(X, y, sample_weight)

    def partial_fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Add rows, with the result of :meth:`fit` on all so far at ``gamma_``.

        The first call is a ``fit``; later ones drop ``path_``. A rule chooses
        ``gamma_`` anew whenever the rows or the dofs have grown by a quarter. In
        between, rows after the last time continue the solver, and others may start it
        anew. Row positions count on through the calls.
        """
        return self._partial_fit(X, y, sample_weight)

    @overload
    def predict(self, X: Data, return_std: Literal[False] = False) -> Floats: ...

    @overload
    def predict(self, X: Data, return_std: Literal[True]) -> tuple[Floats, Floats]: ...

    def predict(self, X: Data, return_std: bool = False) -> Any:
        """Return the fitted values: the trend, plus any seasons and covariates.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_features)
            As for :meth:`fit`. One time, not in a list, gives one value.
        return_std : bool, default=False
            Also return the standard deviation of a new observation of the median
            weight. Among the samples it takes the segments as given, like
            :meth:`summary`. In a gap and beyond the ends it allows for unseen changes.

        Returns
        -------
        values : ndarray of shape (n_rows,) or (n_rows, n_channels)
        std : ndarray of the same shape, with ``return_std``
        """
        prediction = self._prediction(self._read_query(X))
        results = [prediction.values()]
        if check_flag("return_std", return_std):
            results.append(prediction.deviations("return_std"))
        shaped = [squeeze_channels(one) for one in results]
        shaped = [one[0] for one in shaped] if is_single_value(X) else shaped
        return tuple(shaped) if return_std else shaped[0]

    def predict_interval(
        self, X: Data, confidence_level: float = 0.95, *, kind: str = "observation"
    ) -> tuple[Floats, Floats]:
        """Return an interval for a new observation at each row, or for the curve there.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_features)
            As for :meth:`predict`.
        confidence_level : float, default=0.95
        kind : {"observation", "mean"}, default="observation"
            "observation" is for one more row of this series, of the median weight.
            "mean" is for the curve itself, and allows for its degrees and the places
            of its jumps. For yes and no, only that one says anything.

        Returns
        -------
        low, high : ndarray of shape (n_rows,) or (n_rows, n_channels)
            With a ``distribution`` of counts, both lie within its range.
        """
        level = check_confidence_level("confidence_level", confidence_level)
        kind = check_option("kind", kind, INTERVALS)
        prediction = self._prediction(self._read_query(X))
        ends = interval_of(fit_of(self), prediction, level, kind, "predict_interval")
        low, high = map(squeeze_channels, ends)
        return (low[0], high[0]) if is_single_value(X) else (low, high)

    def transform(self, X: Data) -> Floats:
        """Return the fitted values, of shape (n_rows, n_channels)."""
        query = self._read_query(X)
        warn_of_hindsight(fit_of(self).curve, query.t, FOR_FORECASTS)
        return self._prediction(query).values()

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return R², without the rows that ``nan_policy="omit"`` leaves out."""
        rows = self._read_new_rows(X, y, sample_weight)
        fit = fit_of(self)
        used = rows_in_use(rows, self.nan_policy == "omit")
        # The rows that are left out keep their positions, for the sake of messages.
        t = np.where(used, fit.axis.encode(rows.time), np.nan)
        predicted = Prediction(fit, t, rows.covariates).values()[used]
        weights = rows.weights[used]
        return float(r2_score(rows.y[used], predicted, sample_weight=weights))

    def get_feature_names_out(self, input_features: Data = None) -> NDArray[Any]:
        """Return the names of the columns of :meth:`transform`."""
        check_input_features(self, input_features)
        prefix, channels = type(self).__name__.lower(), fit_of(self).curve.n_channels
        return np.array([f"{prefix}{c}" for c in range(channels)], dtype=object)

    def _prediction(self, query: Query) -> Prediction:
        return Prediction(fit_of(self), query.t, self._read_covariates(query.table))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # It sees one column, and scikit-learn's test signal lies in another.
        tags.regressor_tags.poor_score = True
        return tags
