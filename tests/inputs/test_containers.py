"""Containers, dtypes, row order, ties, missing values and weights."""

import copy
import warnings
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints
from helpers import assert_identical_paths, assert_same_segments, three_segments

T, Y = three_segments()
COUNTS = np.rint(10 * Y)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


CONTAINERS = {
    "list": lambda v: v.tolist(),
    "tuple": lambda v: tuple(v.tolist()),
    "nested list": lambda v: v[:, None].tolist(),
    "column": lambda v: v[:, None],
    "float32": lambda v: v.astype(np.float32),
    "long double": lambda v: v.astype(np.longdouble),
    "int8": lambda v: v.astype(np.int8),
    "uint64": lambda v: v.astype(np.uint64),
    "big-endian": lambda v: v.astype(">f8"),
    "object": lambda v: v.astype(object),
    "decimal": lambda v: [Decimal(x) for x in v],
    "read-only": read_only,
    "strided": lambda v: np.repeat(v, 3)[::3],
    "reversed view": lambda v: v[::-1].copy()[::-1],
    "masked": np.ma.masked_array,
    "pandas": lambda v: pd.Series(v, index=np.arange(len(v))[::-1]),
    "pandas index": pd.Index,
    "pandas frame": lambda v: pd.DataFrame({"a": v}),
    "pandas unnamed frame": pd.DataFrame,
    "pandas nullable": lambda v: pd.Series(v, dtype="Int64"),
    "pandas array": lambda v: pd.array(v, dtype="Float64"),
    "pandas arrow": lambda v: pd.Series(v, dtype="float64[pyarrow]"),
    "pandas categorical": lambda v: pd.Series(v, dtype="category"),
    "polars": pl.Series,
    "polars frame": lambda v: pl.DataFrame({"a": v.astype(int)}),
    "arrow": pa.array,
    "record batch": lambda v: pa.record_batch({"a": v}),
    "xarray": xr.DataArray,
    "text": lambda v: v.astype(str),
    "padded text": lambda v: pd.Series([f" {x:+.0f} " for x in v]),
    "bytes": lambda v: v.astype(bytes),
    "text and numbers": lambda v: [str(v[0]), *v[1:].tolist()],
    "arrow table": lambda v: pa.table({"a": v}),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_model(container):
    weights = 1 + T % 3
    expected = DofPPRRegressor().fit(T, COUNTS, weights)
    inputs = [CONTAINERS[container](v.copy()) for v in (T, COUNTS, weights)]
    before = copy.deepcopy(inputs)
    fitted = DofPPRRegressor().fit(*inputs)
    assert_identical_paths(fitted.path_, expected.path_)
    assert_array_equal(fitted.predict(inputs[0]), expected.predict(T))
    for now, then in zip(inputs, before, strict=True):
        assert_array_equal(np.asarray(now), np.asarray(then))


def test_the_fit_shares_no_memory_with_its_input():
    t, y, w = T.copy(), Y.copy(), np.ones(90)
    fitted = DofPPRRegressor().fit(t, y, w)
    expected = fitted.predict(T)
    t[:], y[:], w[:] = 0, 0, 0
    assert_array_equal(fitted.path_.model(fitted.gamma_)(T), expected)


@pytest.mark.parametrize("wrap", [np.array, list, pl.Series, pd.array])
def test_boolean_signal(wrap):
    assert detect_changepoints(wrap([False] * 20 + [True] * 20)).tolist() == [20]


@pytest.mark.parametrize("order", [np.arange(90)[::-1], np.arange(90) * 7 % 90])
def test_unsorted_rows(order):
    expected = DofPPRRegressor().fit(T, Y)
    fitted = DofPPRRegressor().fit(T[order], Y[order])
    assert order[fitted.changepoints_].tolist() == [30, 60]
    assert_array_equal(fitted.predict(T[order]), expected.predict(T)[order])
    strengths = fitted.path_.changepoint_strengths
    assert order[list(strengths)].tolist() == list(expected.path_.changepoint_strengths)


def test_repeated_times_are_one_weighted_row():
    regressor = partial(DofPPRRegressor, cv_loss="squared_error")
    merged = regressor().fit(T, Y, np.full(90, 4))
    t, y = np.repeat(T, 2), np.column_stack([Y + 30, Y - 10]).ravel()
    repeated = regressor().fit(t, y, np.tile([1, 3], 90))
    assert repeated.changepoints_.tolist() == [60, 120]
    assert_allclose(repeated.predict(T), merged.predict(T))
    assert_allclose(repeated.path_.rss, merged.path_.rss, atol=1e-9)


def with_gaps(wrap, marker):
    return lambda v: wrap(
        [marker if i in (3, 30) else x for i, x in enumerate(v.tolist())]
    )


GAPS = {
    "NaN": with_gaps(np.array, np.nan),
    "None": with_gaps(list, None),
    "blank": with_gaps(lambda v: list(map(str, v)), " "),
    "N/A": with_gaps(list, "N/A"),
    "NA": with_gaps(list, pd.NA),
    "nullable": with_gaps(lambda v: pd.Series(v, dtype="Float64"), pd.NA),
    "arrow": with_gaps(lambda v: pd.Series(v, dtype="float64[pyarrow]"), None),
    "polars null": with_gaps(pl.Series, None),
    "polars NaN": with_gaps(pl.Series, np.nan),
    "masked": lambda v: np.ma.masked_array(v, np.isin(T, [3, 30])),
    "masked column": lambda v: np.ma.masked_array(v, np.isin(T, [3, 30]))[:, None],
}


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("where", ["time", "signal"])
def test_missing_values(gaps, where):
    t, y = (GAPS[gaps](T), Y) if where == "time" else (T, GAPS[gaps](Y))
    message = rf"{where} is missing .* 2 of 90 rows \(positions 3, 30\).*nan_policy"
    with pytest.raises(ValueError, match=message):
        DofPPRRegressor().fit(t, y)
    fitted = DofPPRRegressor(nan_policy="omit").fit(t, y)
    expected = DofPPRRegressor().fit(np.delete(T, [3, 30]), np.delete(Y, [3, 30]))
    assert fitted.changepoints_.tolist() == [31, 60]
    assert_array_equal(fitted.predict(T), expected.predict(T))
    assert fitted.score(t, y) > 0.99


def test_a_missing_time_gives_a_missing_answer():
    new = [1, np.nan]
    with pytest.raises(ValueError, match="time is missing"):
        DofPPRRegressor().fit(T, Y).predict(new)
    assert np.isnan(DofPPRRegressor(nan_policy="omit").fit(T, Y).predict(new)[1])
    detector = DofPPRChangepointDetector(nan_policy="omit").fit(T, Y)
    assert detector.predict(new).tolist() == [0, -1]
    assert np.isnan(detector.transform(new)).tolist() == [[False] * 4, [True] * 4]


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_infinity_is_always_an_error(nan_policy):
    broken = np.where(T == 7, -np.inf, T)
    for name, data in ("X", (broken, Y)), ("y", (T, broken)):
        with pytest.raises(ValueError, match=rf"{name} contains infinity .*position 7"):
            DofPPRRegressor(nan_policy=nan_policy).fit(*data)


def test_zero_weight_is_an_absent_row():
    kept = ~np.isin(T, [0, 30, 89])
    fitted = DofPPRRegressor().fit(T, np.where(kept, Y, 1e9), kept)
    assert_identical_paths(fitted.path_, DofPPRRegressor().fit(T[kept], Y[kept]).path_)
    assert fitted.changepoints_.tolist() == [31, 60]


def test_other_columns_may_hold_anything():
    frame = pd.DataFrame({"note": ["a", None] * 45, "when": T, "level": Y})
    for X in frame, pl.from_pandas(frame), frame.to_numpy(), frame.to_numpy().tolist():
        detector = DofPPRChangepointDetector(time_column=1, signal_column=-1).fit(X)
        assert_same_segments(detector, DofPPRRegressor().fit(T, Y))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((T, Y, -np.ones(90)), "sample_weight is negative in 90 of 90"),
        ((T, Y, np.zeros(90)), "sample_weight is all zero"),
        ((T, Y, np.where(T == 2, np.nan, 1)), "sample_weight is missing"),
        ((T, Y, np.ones(5)), "sample_weight must have one entry per row"),
        ((T, Y, np.full(90, 1e308)), "sample_weight is too large"),
        ((T, Y[1:]), "90 times and 89 values"),
        (([], []), "0 sample"),
        ((np.c_[T, T], Y), "DofPPRAdditiveRegressor.*set time_column"),
        ((T, None), "detect_changepoints"),
        ((T, ["1"] * 89 + ["low"]), "y must hold numbers, not values like 'low'"),
        ((T, T.astype("M8[D]")), "y must hold numbers"),
        ((T, Y + 1j), "Complex data"),
        ((T, np.ones((90, 2, 2))), "1-D or 2-D"),
        (([[1], [2, 3]], [1, 2]), "rows of equal length"),
        ((T, Y * 1e200), "Rescale the signal"),
        ((T * 1e300, Y), "Rescale them"),
        ((np.logspace(-100, 100, 90), Y), "Set max_degree="),
    ],
)
def test_bad_data_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        DofPPRRegressor().fit(*arguments)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (None, "got None"),
        (csr_array(T[:, None]), "sparse"),
        (pl.LazyFrame({"t": T}), "lazy"),
    ],
)
def test_bad_containers_are_named(X, message):
    with pytest.raises(TypeError, match=message):
        DofPPRRegressor().fit(X, Y)


@pytest.mark.parametrize("time", [np.nan, 1e6])
def test_score_leaves_out_rows_of_weight_zero(time):
    fitted = DofPPRRegressor(extrapolation="error").fit(T, Y)
    weights = np.r_[1 + T % 2, 0]
    score = fitted.score(np.r_[T, time], np.r_[Y, np.nan], weights)
    assert score == fitted.score(T, Y, weights[:-1])
    with pytest.raises(ValueError, match="position 90"):
        fitted.score(np.r_[T, time], np.r_[Y, 0])


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("time_column", ["t", 0])
@pytest.mark.parametrize("names_are_read", [True, False])
def test_reordered_columns_are_refused(convert, time_column, names_are_read):
    fitted = DofPPRRegressor(time_column=time_column).fit(convert({"t": T, "x": Y}), Y)
    if not names_are_read:  # as scikit-learn 1.6 leaves it after a polars frame
        vars(fitted).pop("feature_names_in_", None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X has feature names")
        with pytest.raises(ValueError, match="same order"):
            fitted.predict(convert({"x": Y, "t": T}))


def test_reordered_columns_with_other_labels_are_refused():
    frame = pd.DataFrame({7: T, 8: Y})
    fitted = DofPPRRegressor(time_column=0).fit(frame, Y)
    with pytest.raises(ValueError, match="same order"):
        fitted.predict(frame[[8, 7]])
