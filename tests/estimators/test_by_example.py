"""`fit_sensitivity`, and the picture from which one reads a sensitivity."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from sklearn.base import clone

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    detect_changepoints,
    fit_sensitivity,
)
from dofppr.plot import plot_sensitivity

DETECTOR, T = DofPPRChangepointDetector(), np.arange(240)
RNG = np.random.default_rng(0)
SERIES = list(RNG.normal(np.repeat([0, 1.5, 50], 80), size=(12, 240)))


def counts(detector):
    return [clone(detector).fit(T, y).n_segments_ - 1 for y in SERIES[5:]]


def test_labels_of_small_changes_carry_over_to_other_series():
    tuned = fit_sensitivity(DETECTOR, SERIES[:5], [[80, 160]] * 5)
    assert set(counts(DETECTOR)) == {1}
    assert set(counts(tuned)) == {2}
    assert not hasattr(tuned, "model_")
    assert DETECTOR.sensitivity == 1


def test_labels_can_ask_for_fewer_and_may_be_empty():
    robust = DofPPRChangepointDetector("robust", max_degree=1)
    series = [*SERIES[:4], RNG.normal(size=50)]
    tuned = fit_sensitivity(robust, series, [[160]] * 4 + [[]], n_jobs=2)
    assert set(counts(tuned)) == {1}
    assert (tuned.gamma, tuned.max_degree) == ("robust", 1)


@pytest.mark.parametrize("labels", [[160], [20, 160]])
def test_it_stays_where_no_move_gains(labels):
    assert fit_sensitivity(DETECTOR, SERIES[:5], [labels] * 5).sensitivity == 1


def test_annotators_and_tables():
    expected = fit_sensitivity(DETECTOR, SERIES[:3], [[80, 160]] * 3).sensitivity
    days = pd.date_range("2024-01-01", periods=240)
    frames = (pd.DataFrame({"day": days, "y": y, "other": 1}) for y in SERIES[:3])
    of_tables = DofPPRChangepointDetector(time_column="day", signal_column="y")
    labels = [{"a": [80, 160], "b": {80, 160}}, [[80, 160]] * 2, np.array([160, 80])]
    assert fit_sensitivity(of_tables, frames, labels).sensitivity == expected


@pytest.mark.parametrize(
    ("detector", "series", "labels", "message"),
    [
        (DofPPRRegressor(), SERIES[:1], [[80]], "must be a DofPPRChangepointDetector"),
        (DofPPRChangepointDetector(3), SERIES[:1], [[80]], "gamma as a number"),
        (DETECTOR, SERIES[0], [80], r"pass \[y\] and \[rows\]"),
        (DETECTOR, pd.DataFrame(SERIES), [[80]], "an entry for each series"),
        (DETECTOR, SERIES[:2], [[80]], "2 series and 1 lists"),
        (DETECTOR, [], [], "at least one series"),
        (DETECTOR, SERIES[:2], [[80], [1990]], "series 1 must be positions"),
        (DETECTOR, SERIES[:1], [["2024-01-01"]], "and not times"),
    ],
)
def test_what_is_refused(detector, series, labels, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit_sensitivity(detector, series, labels)


def bars_of(estimator, X, y):
    """Their places, lows and highs, and the range of sensitivities."""
    ax = plot_sensitivity(estimator, X, y)[1]
    (places, lows), (_, highs) = np.transpose(
        ax.collections[0].get_segments(), (1, 2, 0)
    )
    pyplot.close(ax.figure)
    return places, lows, highs, sorted(ax.get_ylim())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("size", "options"),
    [
        (150, {}),
        (150, {"sensitivity": 3, "gamma": "robust"}),
        (3000, {"compute_path": False, "max_degree": 1}),
        (300, {"nu_total": 9}),
        (150, {"min_change": 1.5}),
        (150, {"known_breakpoints": 30}),
        (90, {"variance": "per_segment"}),
        (40, {"continuity": "auto", "max_degree": 1}),
        (60, {"seasonality": 5, "max_degree": 0}),
    ],
    ids=str,
)
def test_the_bars_are_the_changepoints_of_a_fit(size, options):
    rng, t = np.random.default_rng(size), np.arange(size)
    y = rng.normal(
        rng.normal(0, 3, 5).repeat(size // 5)
        + 2 * np.sin(t * np.pi / 2.5) * ("seasonality" in options)
    )
    places, lows, highs, ends = bars_of(DofPPRChangepointDetector(**options), t, y)
    # Where the search is local, a model may come and go between two solves.
    misses = 2 * bool({"seasonality", "continuity"} & options.keys())
    for one in np.geomspace(*ends, 14)[1:-1] * 1.01:
        found = detect_changepoints(y, **options | {"sensitivity": one})
        misses -= sorted(places[(lows <= one) & (one < highs)]) != found.tolist()
    assert misses >= 0


def test_dates_in_any_order_and_a_series_without_changes():
    days, order = pd.date_range("2024-01-01", periods=240), RNG.permutation(240)
    regressor = DofPPRRegressor()
    places, lows, _, _ = bars_of(regressor, days[order], SERIES[0][order])
    assert places[lows.argmin()] == dates.date2num(days[160])
    assert not hasattr(regressor, "model_")
    ax = plot_sensitivity(DETECTOR, T, 0 * T)[1]
    assert not ax.collections[0].get_segments()
    pyplot.close(ax.figure)
