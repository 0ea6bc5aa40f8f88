"""The changepoint detector."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from ._common import Data, Floats, Ints, check_flag
from ._estimators import (
    BaseDofPPR,
    Query,
    check_input_features,
    detector_options,
    fit_of,
    with_shared_docs,
)
from ._fit import (
    FittedSeries,
    causal_features,
    check_combination,
    check_features,
    feature_names,
    features_at,
    warn_if_skipping,
    warn_of_another_series,
)
from ._inputs import (
    Rows,
    Table,
    TimePlace,
    implied_place,
    is_single_value,
    rows_in_use,
)
from .segment_models import SegmentModel


@with_shared_docs
class DofPPRChangepointDetector(TransformerMixin, BaseDofPPR):
    """Changepoints of a piecewise polynomial fit, as labels and as features.

    Parameters
    ----------
    {parameters}
    signal_column : int, str or list of them, default=None
        Segment these columns of X and ignore ``y``, so that the target cannot leak
        into the features. None segments ``y``.
    features : sequence of str
        The columns of :meth:`transform`. By default "segment" (its label),
        "time_since_change" (since its break), "trend" (the fitted value, without any
        seasons and covariates) and "slope". Also offered are "degree", "jump" (the
        step at the segment's break) and "departure" (the trend less the mean of all
        samples before). Dates count in days.
    causal : bool, default=False
        The features at a time come from the best model, at ``gamma_``, of the samples
        strictly before it. With ``signal_column``, :meth:`transform` also reads the
        signal of rows after the training data. Use it to forecast. The default rule is
        then the regressor's, which follows the series closely and keeps outliers.
    min_change : float or str, default=None
        Report no change under this size in every channel: a number in the signal's
        units, or text such as "5%" of the level before. The default rule then starts
        from all significant changes. ``summary()["change"]`` has the sizes.

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from dofppr import DofPPRChangepointDetector
    >>> detector = DofPPRChangepointDetector(gamma=1, features=["trend", "jump"])
    >>> detector.fit_predict(range(6), [2, 2, 2, 7, 7, 7])
    array([0, 0, 0, 1, 1, 1])
    >>> detector.transform([0.5, 9])
    array([[2., 0.],
           [7., 5.]])
    """

    _read_options = detector_options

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
        signal_column: int | str | Sequence[int | str] | None = None,
        features: Sequence[str] = ("segment", "time_since_change", "trend", "slope"),
        causal: bool = False,
        min_change: float | str | None = None,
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
        self.signal_column = signal_column
        self.features = features
        self.causal = causal
        self.min_change = min_change

    def fit(self, X: Data, y: Data = None, sample_weight: Data = None) -> Self:
        """Find the segments.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_features)
            Holds the times (numbers, dates or durations, in any order) and any
            covariates.
        y : array-like of shape (n_rows,) or (n_rows, n_channels), default=None
            The signal, unless ``signal_column`` is set or X is a pandas series of it.
            In both cases, without a ``time_column``, the index of X is the time.
        sample_weight : array-like of shape (n_rows,), default=None
            Weights of the squared residuals; for counts, the exposures or the trials.
            A row of weight 0 is left out.
        """
        return self._fit(X, y, sample_weight)

    def partial_fit(self, X: Data, y: Data = None, sample_weight: Data = None) -> Self:
        """Add rows, with the result of :meth:`fit` on all so far at ``gamma_``.

        The first call is a ``fit``; later ones drop ``path_``. A rule chooses
        ``gamma_`` anew whenever the rows or the dofs have grown by a quarter. In
        between, rows after the last time continue the solver, and others may start it
        anew. Row positions count on through the calls.
        """
        return self._partial_fit(X, y, sample_weight)

    def predict(self, X: Data) -> Ints:
        """Return each row's segment, from 0; -1 where an omitted time is missing."""
        t = self._read_query(X).t
        labels = np.where(np.isnan(t), -1, fit_of(self).curve.segments_at(t))
        return labels[0] if is_single_value(X) else labels

    def fit_predict(self, X: Data, y: Data = None, sample_weight: Data = None) -> Ints:
        """Fit, and return the segment of each row."""
        return self.fit(X, y, sample_weight).predict(X)

    def transform(self, X: Data) -> Floats:
        """Return the ``features`` at each row's time."""
        query, features = self._read_query(X), check_features(self.features)
        fit = fit_of(self)
        if not check_flag("causal", self.causal) or not len(query.t):
            return features_at(fit, query.t, features)
        check_combination(fit.options, "causal=True")
        if (later := self._later_rows(fit, query)) is None:
            fit.curve.segments_at(query.t)  # raises, if it may not extrapolate
        return causal_features(fit, later, query.time, features)

    def get_feature_names_out(self, input_features: Data = None) -> NDArray[Any]:
        """Return the names of the columns of :meth:`transform`."""
        check_input_features(self, input_features)
        channels = fit_of(self).curve.n_channels
        names = feature_names(check_features(self.features), channels)
        return np.array(names, dtype=object)

    def _later_rows(self, fit: FittedSeries, query: Query) -> Rows | None:
        """The rows after the training data, if X holds their signal."""
        table, place, time, t = query
        by_column = self.signal_column is not None and len(table.shape) == 2
        if not by_column and not (place.column is None and table.is_indexed_signal):
            return None
        signal, is_later = self._read_signal(table, place, None), t > fit.curve.last[-1]
        warn_of_another_series(fit, t, signal)
        if not is_later.any():
            return None
        warn_if_skipping(fit, t)
        weights = fit.rows_for("causal=True").weights
        # No feature needs the rows after the last reading, so they may be blank.
        last = t[~np.isnan(signal).any(axis=1) & is_later].max(initial=-np.inf)
        typical = np.where(is_later & (t <= last), np.median(weights[weights > 0]), 0)
        covariates = self._covariates_in(table).read(table)
        rows = Rows(time, signal, typical, covariates)
        if self.nan_policy != "omit" and typical.any():
            rows_in_use(rows, omit_missing=False)
        return rows.at(is_later)

    def _find_time(self, table: Table, y: Data) -> TimePlace:
        holds_signal = self.signal_column is not None or (
            y is None and table.is_indexed_signal
        )
        if self.time_column is None and table.index is not None and holds_signal:
            return implied_place(table, "pass it as t= to detect_changepoints")
        return super()._find_time(table, y)

    def _signal_positions(self, table: Table) -> list[int]:
        if self.signal_column is None:
            return []
        return table.positions(self.signal_column, "signal_column")

    def _read_signal(self, table: Table, place: TimePlace, y: Data) -> Floats:
        if self.signal_column is not None:
            return read_signal_columns(table, self.signal_column, place)
        if y is not None:
            return super()._read_signal(table, place, y)
        if place.column is None and table.is_indexed_signal:
            return table.numbers()
        raise ValueError(
            f"{type(self).__name__} requires y to be passed, but the target y is None. "
            "Pass y, set signal_column to segment a column of X, or call "
            "detect_changepoints(y) on a bare signal."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.signal_column is None
        return tags


def read_signal_columns(table: Table, signal_column: Any, place: TimePlace) -> Floats:
    positions = table.positions(signal_column, "signal_column")
    if not positions or place.column in positions:
        raise ValueError(
            "signal_column must name columns other than the time; got "
            f"{signal_column!r}."
        )
    return table.numbers(positions)
