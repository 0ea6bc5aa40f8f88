import re

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, dofppr_path
from dofppr.datasets import make_paper_signal
from helpers import random_series, three_segments

T, Y, _, _ = make_paper_signal(300, noise=0.02, random_state=0)
MODEL = DofPPRRegressor("robust").fit(T, Y).model_
BOUNDS = np.r_[T[0], MODEL.breakpoints, T[-1]]
PARTS = np.split(np.arange(300), MODEL.changepoints)
GRID = np.linspace(-0.2, 1.2, 500)
CHANNELS = {1: Y, 2: np.c_[Y, np.sin(9 * T)]}


def test_polynomials_are_each_segments_least_squares_fit():
    assert MODEL.degrees.max() >= 3
    for part, degree, piece in zip(
        PARTS, MODEL.degrees, MODEL.polynomials, strict=True
    ):
        expected = Polynomial.fit(T[part], Y[part], degree)(T[part])
        assert piece.degree() == degree
        assert_allclose(piece(T[part]), expected, atol=1e-10)
        assert_allclose(MODEL(T[part]), expected, atol=1e-10)


def test_call_keeps_the_shape():
    assert isinstance(MODEL(0.5), float)
    assert_array_equal(MODEL(GRID.reshape(50, 10)), MODEL(GRID).reshape(50, 10))
    assert MODEL([]).shape == (0,)
    assert np.isnan(MODEL(np.nan))
    assert np.isnan(MODEL(np.ma.masked_array([[0.1, 0.2]], [[False, True]]))[0, 1])
    assert DofPPRRegressor(1).fit(T, CHANNELS[2]).model_([[0.1, 0.2, 0.3]]).shape == (
        1,
        3,
        2,
    )


def test_call_takes_one_date():
    days = pd.date_range("2020-01-01", periods=90, tz="Asia/Tokyo")
    model = DofPPRRegressor().fit(days, three_segments()[1]).model_
    assert model(days[40]) == model(days[40].isoformat()) == model(days)[40]


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize("mode", ["continue", "linear", "constant"])
def test_ppoly_and_derivatives(mode, channels):
    model = DofPPRRegressor(0.01, extrapolation=mode).fit(T, CHANNELS[channels]).model_
    ppoly, t = model.to_ppoly(), np.r_[GRID, T, model.breakpoints]
    for _ in range(4):
        assert_allclose(model(t), ppoly(t), rtol=1e-7, atol=1e-7)
        assert_allclose(model.to_ppoly()(t), ppoly(t), rtol=1e-7, atol=1e-7)
        model, ppoly = model.derivative(), ppoly.derivative()


def test_ppoly_has_no_value_where_the_model_raises():
    ppoly = DofPPRRegressor(extrapolation="error").fit(T, Y).model_.to_ppoly()
    assert np.isnan(ppoly([-1, T[0], T[-1], 2])).tolist() == [True, False, False, True]


def test_segment_means():
    expected = [
        quad(piece, start, end)[0] / (end - start)
        for piece, start, end in zip(
            MODEL.polynomials, BOUNDS, BOUNDS[1:], strict=False
        )
    ]
    assert_allclose(MODEL.segment_means(), expected)
    assert DofPPRRegressor().fit([3], [[1, 2]]).model_.segment_means().tolist() == [
        [1, 2]
    ]


@pytest.mark.parametrize(
    "times",
    [T, 1e-50 * T]
    + [np.datetime64("2020") + (T * 1e7).astype(f"m8[{u}]") for u in ("m", "ns")],
)
def test_frame_reproduces_the_fit(times):
    fitted = DofPPRRegressor("robust").fit(times, Y)
    frame = fitted.model_.to_frame()
    assert_array_equal(frame["start"][1:], fitted.breakpoints_)
    assert_array_equal(frame["end"][:-1], fitted.breakpoints_)
    for part, row in zip(PARTS, frame.itertuples(), strict=True):
        u = np.asarray((pd.Series(times[part]) - row.origin) / row.unit)
        values = Polynomial(row.coefficients)(u)
        assert_allclose(values, fitted.predict(times[part]), atol=1e-9)
        assert (row.samples, row.degree) == (len(part), len(row.coefficients) - 1)
        assert_allclose(row.rss, np.sum((values - Y[part]) ** 2), rtol=1e-6)


@pytest.mark.parametrize(
    ("t", "y"),
    [
        (T, Y),
        (1e9 + 1e3 * T, Y + 1e9),
        (-1e40 * T, 1e-60 * Y),
        (1900 + 100 * T, 1e6 * Y),
    ],
)
def test_text_reproduces_the_fit(t, y):
    fitted = DofPPRRegressor("robust").fit(t, y)
    values = np.full(300, np.nan)
    for line in str(fitted.model_).splitlines():
        interval, expression = line.split(": y = ")
        inside = [eval(interval, {"t": time}) for time in t]
        values[inside] = eval(expression, {"t": t[inside]})
    assert_allclose(values, fitted.predict(t), rtol=0, atol=1e-5 * np.ptp(y))


def test_text_with_dates_states_the_unit():
    days = np.datetime64("2020-01-01") + np.arange(8).astype("m8[D]")
    model = DofPPRRegressor(0.1).fit(days, [1, 1, 1, 1, 9, 7, 5, 3]).model_
    assert str(model).splitlines() == [
        "t = days since 2020-01-01",
        "2020-01-01 <= time < 2020-01-05: y = 1",
        "2020-01-05 <= time <= 2020-01-08: y = 9 - 2*(t - 4)",
    ]


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ([0], [1], 9.5),  # constants
        ([0, 0.1], [3, 0.1], 9.5),  # parallel lines
        ([0], [-9.25, 1], 9.25),  # they cross
        ([0], [-5, 1], 9),  # closest at a sample
        ([0], [-15, 1], 10),
        ([0], [9.2**2 + 1, -2 * 9.2, 1], 9.2),  # closest at a turning point
        ([0], [9.1 * 9.3, -9.1 - 9.3, 1], 9.5),  # they cross twice
    ],
)
def test_closest_breakpoint(left, right, expected):
    t = np.arange(20.0)
    y = np.where(t < 10, Polynomial(left)(t), Polynomial(right)(t))
    detector = DofPPRChangepointDetector(1e-6).fit(t, y)
    assert_allclose(detector.breakpoints_, [expected], atol=1e-6)
    assert detector.predict(t).tolist() == [0] * 10 + [1] * 10
    assert detector.set_params(breakpoint_rule="midpoint").fit(t, y).breakpoints_ == 9.5


@pytest.mark.parametrize("channels", CHANNELS)
def test_closest_breakpoints_beat_a_grid_search(channels):
    t = np.sort(np.random.default_rng(0).uniform(size=300) ** 3)
    model = DofPPRRegressor(0.002).fit(t, CHANNELS[channels]).model_
    for index, at in enumerate(model.changepoints):
        grid = np.r_[model.breakpoints[index], np.linspace(t[at - 1], t[at], 200)]
        pairs = (
            zip(model.polynomials[index], model.polynomials[index + 1], strict=True)
            if channels > 1
            else [model.polynomials[index : index + 2]]
        )
        distances = sum((left(grid) - right(grid)) ** 2 for left, right in pairs)
        assert distances[0] <= distances.min() * (1 + 1e-9) + 1e-15


def test_every_sample_stays_in_its_own_segment():
    t, y, w = random_series(0, 60, "noisy")
    path = dofppr_path(t, y, sample_weight=w)
    assert_allclose([w @ (y - model(t)) ** 2 for model in path], path.rss, atol=1e-9)


def test_results_are_immutable():
    path = dofppr_path(T, Y)
    for result, name in (MODEL, "degrees"), (MODEL, "changepoints"), (path, "gammas"):
        with pytest.raises(AttributeError):
            setattr(result, name, None)
        with pytest.raises(ValueError, match="read-only"):
            getattr(result, name)[0] = 0
    assert re.fullmatch(r"<PiecewisePolynomial: \d+ segment.*>", repr(MODEL))


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        (0.3 * np.arange(7), "y = 0 + 0.3*t"),
        (np.array([1, -3, 2, 0, 0, 1, -1]) / 10, "y = 0"),
    ],
)
def test_text_shows_no_rounding_noise(y, expected):
    assert str(DofPPRRegressor(1).fit(range(7), y).model_).endswith(expected)
