"""How an estimator finds the time, the signal and the covariates in its arguments."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common import Data, Floats, collecting_warnings
from .._inputs import (
    Column,
    Covariates,
    Layout,
    Rows,
    Table,
    TimeAxis,
    TimePlace,
    check_covariates,
    concatenate_rows,
    covariate_positions,
    implied_place,
    is_row_numbers,
    is_selector,
    is_single_value,
    join_rows,
    named_place,
    new_in_batch,
    read_place,
    refuse_missing,
    rows_in_use,
)
from ..model import PiecewisePolynomial, curve_of


class Query(NamedTuple):
    """The X of a call after the fit."""

    table: Table
    place: TimePlace
    time: Column
    t: Floats  # the solver's time for each row; NaN where it may be missing


class Reading(NamedTuple):
    """The arguments of `fit`, and where in X each was found."""

    rows: Rows
    layout: Layout


class Panelwide(NamedTuple):
    """What `ByGroup` tells the estimator of one group, for one call."""

    text_format: str | None = None  # of the whole column of times
    mean: Floats | None = None  # of all groups' training signal
    periods: Sequence[float] = ()  # that `seasonality="auto"` found in a typical group


class Reader(BaseEstimator):
    """The part of an estimator that reads its arguments, by these attributes."""

    time_column: int | str | None
    covariates: Any
    nan_policy: str
    model_: PiecewisePolynomial
    _layout: Layout
    _panel: Panelwide | None = None
    _held: Rows | None = None  # in the place of a fit, where they are too few for one

    def _read(self, X: Data, y: Data, sample_weight: Data) -> Reading:
        table = Table(X, "X")
        place = self._find_time(table, y)
        covariates = self._find_covariates(table, place)
        text_format, names = self._panel and self._panel.text_format, None
        rows = self._read_rows(table, place, covariates, y, sample_weight, text_format)
        if table.labels is not None:  # scikit-learn takes long to find no names
            seen = BaseEstimator()
            validate_data(seen, table.as_seen_by_sklearn, skip_check_array=True)
            names = getattr(seen, "feature_names_in_", None)
        holds_signal = y is None or bool(self._signal_positions(table))
        columns = table.width, labels_of(table), names
        return Reading(rows, Layout(place, covariates, *columns, holds_signal))

    def _read_more(self, past: Rows, X: Data, y: Data, sample_weight: Data) -> Reading:
        """The earlier rows and these, with the levels of both."""
        table, place = self._new_table(X)
        earlier, axis = self._covariates_in(table), self._axis
        covariates = earlier.extended(table, len(past.y))
        past = covariates.recoded(past, earlier)
        added = self._read_rows(
            table, place, covariates, y, sample_weight, axis.text_format
        )
        if place.kind == "order":
            order = len(past.y) + np.arange(len(added.y))
            added = added._replace(time=added.time._replace(present=order))
        added = new_in_batch(
            past, added, axis, table if place.kind == "index" else None
        )
        if self.nan_policy == "raise" and added.weights.any():
            rows_in_use(added, omit_missing=False)  # names the positions in this call
        layout = self._layout._replace(covariates=covariates)
        return Reading(concatenate_rows(past, added), layout)

    @property
    def _axis(self) -> TimeAxis:
        if self._held is None:
            return curve_of(self.model_).axis
        return TimeAxis.starting_at(self._held.time.present)

    def _read_rows(
        self,
        table: Table,
        place: TimePlace,
        covariates: Covariates,
        y: Data,
        sample_weight: Data,
        text_format: str | None = None,
    ) -> Rows:
        time = read_place(table, place, text_format)
        signal = self._read_signal(table, place, y)
        columns = covariates.read(table)
        return join_rows(time, signal, sample_weight, columns, covariates.coding)

    def _find_covariates(self, table: Table, place: TimePlace) -> Covariates:
        signal = self._signal_positions(table)
        positions = covariate_positions(table, self.covariates, [place.column, *signal])
        check_covariates(positions, place, signal)
        return Covariates.found_in(table, positions)

    def _signal_positions(self, table: Table) -> list[int]:
        return []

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
        covariates = covariate_positions(table, self.covariates)
        taken = {*covariates, *self._signal_positions(table)}
        others = [one for one in range(table.width) if one not in taken]
        if (
            not others
            and is_selector(self.covariates)
            and (table.index is None or is_row_numbers(table.index))
        ):
            raise ValueError(
                "covariates selects all columns of X. Set time_column to the position "
                "or name of the one that holds time."
            )
        if not others and table.index is not None:
            return implied_place(table, "make it a column")
        if len(others) != 1:
            beside = " beside the covariates" if covariates else ""
            beside = beside or " beside the signal" * bool(taken)
            raise ValueError(
                f"X has {len(others)} columns{beside}. To fit a term for each, use "
                "DofPPRAdditiveRegressor. To use one alone as the time, set "
                "time_column to its position or name."
            )
        return named_place(table, others[0]) if taken else TimePlace("column")

    def _new_table(self, X: Data) -> tuple[Table, TimePlace]:
        """X after the fit, and where its times are."""
        check_is_fitted(self)
        if self.time_column is None and is_single_value(X):
            return Table(np.ravel(X), "X"), TimePlace("column")
        table, place = Table(X, "X"), self._layout.place
        if len(table.shape) == 2:
            validate_data(
                self, table.as_seen_by_sklearn, reset=False, skip_check_array=True
            )
            check_order(labels_of(table), self._layout.labels)
        elif self.time_column is not None:
            named_place(table, self.time_column)
        elif not table.is_indexed_signal:
            place = TimePlace("column")
        return table, place

    def _covariates_in(self, table: Table) -> Covariates:
        """How to read the covariates of a later X, which `_new_table` has checked."""
        if self._layout.covariates.positions and len(table.shape) == 1:
            raise ValueError(
                "X must hold the covariates too, in the same columns as at fit."
            )
        return self._layout.covariates

    def _read_new_rows(self, X: Data, y: Data, sample_weight: Data) -> Rows:
        table, place = self._new_table(X)
        covariates, text_format = self._covariates_in(table), self._axis.text_format
        return self._read_rows(table, place, covariates, y, sample_weight, text_format)

    def _read_covariates(self, table: Table) -> Floats:
        """Those of a query, each of which is needed."""
        covariates = self._covariates_in(table).read(table)
        if self.nan_policy != "omit":
            refuse_missing("value of a covariate", np.isnan(covariates).sum(1) > 0)
        return covariates

    def _read_query(self, X: Data) -> Query:
        table, place = self._new_table(X)
        axis = self._axis
        time = read_place(table, place, axis.text_format)
        if self.nan_policy != "omit":
            refuse_missing("time", time.missing)
        return Query(table, place, time, axis.encode(time))


ReaderType = TypeVar("ReaderType", bound=Reader)


def check_input_features(estimator: Any, input_features: Data) -> None:
    check_is_fitted(estimator)
    if input_features is None:
        return
    known = getattr(estimator, "feature_names_in_", None)
    if known is not None and not np.array_equal(known, input_features):
        raise ValueError("input_features is not equal to feature_names_in_.")
    if len(input_features) != estimator.n_features_in_:
        raise ValueError(
            "input_features should have length equal to number of features "
            f"({estimator.n_features_in_}), got {len(input_features)}."
        )


def check_order(labels: list[str] | None, known: list[str] | None) -> None:
    """scikit-learn compares the names of columns only if they are strings."""
    if labels and known and labels != known and sorted(labels) == sorted(known):
        raise ValueError(
            f"At fit the columns were {', '.join(known)}, but they are now "
            f"{', '.join(labels)}. Feature names must be in the same order as they "
            "were in fit."
        )


def labels_of(table: Table) -> list[str] | None:
    return table.labels and list(map(str, table.labels))


def read_for(
    estimator: Reader, X: Data, y: Data, sample_weight: Data = None
) -> Reading:
    """The arguments as its `fit` would read them, after any rows that it holds."""
    if estimator._held is not None:
        return estimator._read_more(estimator._held, X, y, sample_weight)
    return estimator._read(X, y, sample_weight)


def text_format_in(estimator: Reader, X: Data, y: Data) -> str | None:
    """How the whole column spells its dates, if it is text in one layout."""
    table = Table(X, "X")
    with collecting_warnings(), suppress(TypeError, ValueError):
        place = estimator._find_time(table, y)
        if place.kind != "order" and not table.has_plain_times(place.column):
            return TimeAxis.starting_at(read_place(table, place).present).text_format
    return None


def in_panel(
    estimator: ReaderType, panel: Panelwide, held: Reading | None = None
) -> ReaderType:
    """A copy for one call. If it has no fit, it may hold rows that were read before."""
    holding = {} if held is None else {"_held": held.rows, **attributes_of(held.layout)}
    return copy_of(estimator, {"_panel": panel, **holding})


def ready_for(estimator: ReaderType, X: Data) -> ReaderType | None:
    """The estimator if it has a fit or rows, and else a copy that can read X and knows
    nothing. None if all times are missing, and may be."""
    if hasattr(estimator, "_layout"):
        return estimator
    rows, layout = estimator._read(X, None, None)
    if estimator.nan_policy != "omit":
        refuse_missing("time", rows.time.missing)
    if not len(timed := np.flatnonzero(~rows.time.missing)):
        return None
    # One row, as if absent, gives the axis.
    absent = rows.take(timed[:1])._replace(weights=np.zeros(1))
    absent = absent._replace(y=absent.y * np.nan)
    return in_panel(estimator, estimator._panel or Panelwide(), Reading(absent, layout))


def layout_of(estimator: Reader) -> Layout:
    return estimator._layout


def copy_of(estimator: ReaderType, changes: Mapping[str, Any]) -> ReaderType:
    """A fit replaces all attributes and changes none, so a shallow copy is safe."""
    copy = object.__new__(type(estimator))
    copy.__dict__ = vars(estimator) | dict(changes)
    return copy


def attributes_of(layout: Layout) -> dict[str, Any]:
    """What an estimator needs to read a later X."""
    attributes = {"_layout": layout, "n_features_in_": layout.width}
    if layout.feature_names is not None:
        attributes["feature_names_in_"] = layout.feature_names.copy()
    return attributes


def rows_of(estimator: Reader, X: Data, y: Data, sample_weight: Data = None) -> Rows:
    """The rows as a fitted estimator's `fit` read them."""
    table, axis = Table(X, "X"), curve_of(estimator.model_).axis
    place = estimator._find_time(table, y)
    covariates = estimator._find_covariates(table, place)
    if covariates.positions == estimator._layout.covariates.positions:
        covariates = estimator._covariates_in(table)  # with the fit's levels
    return estimator._read_rows(
        table, place, covariates, y, sample_weight, axis.text_format
    )
