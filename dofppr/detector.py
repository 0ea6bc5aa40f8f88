"""The changepoint detector."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from ._common import Data, Floats, Ints
from ._estimators import (
    BaseDofPPR,
    Panelwide,
    Query,
    check_causal,
    check_input_features,
    detector_options,
    fit_of,
    options_of,
    with_shared_docs,
)
from ._fit import (
    History,
    causal_features,
    check_combination,
    check_features,
    feature_names,
    features_at,
    warn_of_hindsight,
)
from ._inputs import (
    Horizon,
    Rows,
    Table,
    TimePlace,
    covariate_positions,
    implied_place,
    is_row_numbers,
    is_single_value,
    mean_of,
    ordering_column,
    read_horizon,
)
from .segment_models import SegmentModel

FOR_FORECASTS = (
    "For features that forecast, put the signal in X and set signal_column. With "
    "causal=False, these come without a warning."
)


@with_shared_docs
class DofPPRChangepointDetector(TransformerMixin, BaseDofPPR):
    """Changepoints of a piecewise polynomial fit, as labels and as features.

    Parameters
    ----------
    {parameters}
    signal_column : int, str or list of them, default=None
        Segment these columns of X and ignore ``y``. None segments ``y``.
    features : sequence of str
        The columns of :meth:`transform`. By default "segment" (its label),
        "time_since_change" (since its break), "trend" (the fitted value, without any
        seasons and covariates) and "slope". Also offered are "degree", "jump" (the
        step at the segment's break), "departure" (the trend less the mean of all
        samples before), "season" (the cycles' part) and "prediction" (the trend, the
        cycles and the covariates together). Dates count in days.
    causal : "auto" or bool, default="auto"
        With True, a row's features use only the samples before its time, and
        :meth:`transform` reads any signal that X holds. They are means over all
        histories of steps and lines, whatever ``gamma`` is. With False they come from
        the whole fit, which has seen each training row's own value. "auto" is True
        where X holds the signal, and False where the signal is ``y``.
    horizon : float, str or timedelta, default=None
        Causal features at t use only the samples at or before t - ``horizon``: a number
        in the units of the times, or a duration such as "7D" or "3 months". None uses
        all samples before t.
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
        causal: bool | str = "auto",
        horizon: Any = None,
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
        self.horizon = horizon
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
        horizon = read_horizon(self.horizon)
        covariates = np.empty((len(query.t), 0))
        if "prediction" in features:
            covariates = self._read_covariates(query.table)
        if is_causal(self, self._layout.holds_signal):
            history = self._history(query, horizon)
            return causal_features(history, query.t, covariates, horizon, features)
        if horizon is not None:
            raise ValueError(
                f"horizon does not work with causal={self.causal!r} here, since the "
                "features then come from the whole fit. Set signal_column, or "
                "causal=True."
            )
        fit = fit_of(self)
        if self.causal == "auto":
            warn_of_hindsight(fit.curve, query.t, FOR_FORECASTS)
        return features_at(fit, query.t, covariates, features)

    def get_feature_names_out(self, input_features: Data = None) -> NDArray[Any]:
        """Return the names of the columns of :meth:`transform`."""
        check_input_features(self, input_features)
        channels = fit_of(self).curve.n_channels
        names = feature_names(check_features(self.features), channels)
        return np.array(names, dtype=object)

    def _history(self, query: Query, horizon: Horizon | None) -> History:
        """The rows so far, with any that X brings."""
        panel = self._panel or Panelwide()
        if self._held is None:
            fit = fit_of(self)
            rows, options = fit.rows_for("A causal transform"), fit.options
            periods, bookmarks = fit.terms.periods, fit.bookmarks
        else:
            rows, options = self._held, options_of(self)
            periods, bookmarks = list(panel.periods), {}
        check_combination(options, "A causal transform")
        mean = mean_of([fit.sums]) if panel.mean is None else panel.mean
        history = History(rows, self._axis, options, mean, periods, bookmarks)

        table, place, time, t = query
        history.warn_if_skipping(t, horizon)
        by_column = self.signal_column is not None and len(table.shape) == 2
        if len(t) and (by_column or (place.column is None and table.is_indexed_signal)):
            signal = self._read_signal(table, place, None)
            covariates = self._covariates_in(table).read(table)
            given = Rows(time, signal, np.ones(len(t)), covariates)
            is_numbered = place.kind == "order" or (
                place.kind == "index" and is_row_numbers(table.index)
            )
            return history.with_rows(given, is_numbered, self.nan_policy == "omit")
        if self._held is None:
            fit.curve.segments_at(t)  # raises, if it may not extrapolate
        return history

    def _find_time(self, table: Table, y: Data) -> TimePlace:
        holds_signal = self.signal_column is not None or (
            y is None and table.is_indexed_signal
        )
        if self.time_column is not None or table.index is None or not holds_signal:
            return super()._find_time(table, y)
        # A long frame's row numbers are no group's times.
        if (
            self._panel
            and is_row_numbers(table.index)
            and self.signal_column is not None
        ):
            signal = self._signal_positions(table)
            taken = [*signal, *covariate_positions(table, self.covariates, signal)]
            if others := [one for one in range(table.width) if one not in taken]:
                return ordering_column(table, others, self._panel.text_format)
        return implied_place(table, "pass it as t= to detect_changepoints")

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


def is_causal(estimator: DofPPRChangepointDetector, holds_signal: bool) -> bool:
    """What its `causal` means, where X holds the signal or does not."""
    causal = check_causal(estimator.causal)
    return holds_signal if causal is None else causal


def read_signal_columns(table: Table, signal_column: Any, place: TimePlace) -> Floats:
    positions = table.positions(signal_column, "signal_column")
    if not positions or place.column in positions:
        raise ValueError(
            "signal_column must name columns other than the time; got "
            f"{signal_column!r}."
        )
    return table.numbers(positions)
