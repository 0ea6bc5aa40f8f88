"""How an estimator finds the time, the signal and the covariates in its arguments."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common import Data, Floats
from .._inputs import (
    Column,
    Covariates,
    Layout,
    Rows,
    Table,
    TimePlace,
    check_covariates,
    covariate_positions,
    implied_place,
    is_row_numbers,
    is_selector,
    is_single_value,
    join_rows,
    named_place,
    read_place,
    refuse_missing,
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


class Reader(BaseEstimator):
    """The part of an estimator that reads its arguments, by these attributes."""

    time_column: int | str | None
    covariates: Any
    nan_policy: str
    model_: PiecewisePolynomial
    _layout: Layout

    def _read(self, X: Data, y: Data, sample_weight: Data) -> Reading:
        table = Table(X, "X")
        place = self._find_time(table, y)
        covariates = self._find_covariates(table, place)
        rows, names = self._read_rows(table, place, covariates, y, sample_weight), None
        if table.labels is not None:  # scikit-learn takes long to find no names
            seen = BaseEstimator()
            validate_data(seen, table.as_seen_by_sklearn, skip_check_array=True)
            names = getattr(seen, "feature_names_in_", None)
        return Reading(
            rows, Layout(place, covariates, table.width, labels_of(table), names)
        )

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
        return join_rows(time, signal, sample_weight, columns, covariates.ranges)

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
        others = [one for one in range(table.width) if one not in covariates]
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
            raise ValueError(
                f"X has {len(others)} columns{beside}. Set time_column to the position "
                "or name of the one that holds time."
            )
        return named_place(table, others[0]) if covariates else TimePlace("column")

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
            self._check_order(table)
        elif self.time_column is not None:
            named_place(table, self.time_column)
        elif not table.is_indexed_signal:
            place = TimePlace("column")
        return table, place

    def _check_order(self, table: Table) -> None:
        """scikit-learn compares the names of columns only if they are strings."""
        labels, known = labels_of(table), self._layout.labels
        if labels and known and labels != known and sorted(labels) == sorted(known):
            raise ValueError(
                f"At fit the columns were {', '.join(known)}, but they are now "
                f"{', '.join(labels)}. Feature names must be in the same order as they "
                "were in fit."
            )

    def _covariates_in(self, table: Table) -> Covariates:
        """How to read the covariates of a later X, which `_new_table` has checked."""
        if self._layout.covariates.positions and len(table.shape) == 1:
            raise ValueError(
                "X must hold the covariates too, in the same columns as at fit."
            )
        return self._layout.covariates

    def _read_new_rows(
        self, X: Data, y: Data, sample_weight: Data
    ) -> tuple[Rows, TimePlace]:
        table, place = self._new_table(X)
        covariates = self._covariates_in(table)
        text_format = curve_of(self.model_).axis.text_format
        rows = self._read_rows(table, place, covariates, y, sample_weight, text_format)
        return rows, place

    def _read_query(self, X: Data) -> Query:
        table, place = self._new_table(X)
        axis = curve_of(self.model_).axis
        time = read_place(table, place, axis.text_format)
        if self.nan_policy != "omit":
            refuse_missing("time", time.missing)
        return Query(table, place, time, axis.encode(time))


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


def labels_of(table: Table) -> list[str] | None:
    return table.labels and list(map(str, table.labels))


def read_for(
    estimator: Reader, X: Data, y: Data, sample_weight: Data = None
) -> Reading:
    """The arguments as its `fit` would read them."""
    return estimator._read(X, y, sample_weight)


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
