"""Features for a forecast several steps ahead."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRChangepointDetector

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(80)
Y = np.random.default_rng(0).normal(size=80).cumsum()


def detector_with(horizon, **options):
    options |= {"time_column": "t", "signal_column": "y"}
    return DofPPRChangepointDetector(horizon=horizon, **options)


def dated(frequency, **options):
    return pd.date_range("2024-01-01", periods=80, freq=frequency, **options)


@pytest.mark.parametrize(
    ("t", "horizon", "steps"),
    [
        (ROWS, 7, 7),
        (ROWS, 6.5, 7),
        (ROWS, 1e-9, 1),
        (2000 + ROWS / 12, 0.25, 3),
        (dated("D"), "7D", 7),
        (dated("D"), 7, 7),
        (dated("D"), "1 week", 7),
        (dated("h"), dt.timedelta(hours=5), 5),
        (dated("10min", tz="Asia/Tokyo"), np.timedelta64(1, "h"), 6),
        (dated("MS"), "3 months", 3),
        (dated("MS", tz="Europe/Paris"), "1Y", 12),
        (dated("ME"), "1 month", 1),
        (dated("QE"), "2Q", 2),
        (pd.to_timedelta(ROWS, "s"), "4s", 4),
    ],
)
def test_the_latest_sample_seen_is_one_horizon_back(t, horizon, steps):
    frame = pd.DataFrame({"t": t, "y": Y})
    # "segment" does not depend on how far ahead the row lies.
    ahead, at_once = (
        detector_with(one, features=["segment"]).fit_transform(frame)[:, 0]
        for one in (horizon, None)
    )
    assert_array_equal(ahead[steps:], at_once[1 : len(Y) + 1 - steps])
    assert not ahead[:steps].any()


def test_cross_validation_sees_what_serving_with_a_blank_future_sees():
    frame = pd.DataFrame({"t": ROWS, "y": Y + 3 * np.sin(ROWS * 2 * np.pi / 7)})
    detector = detector_with(8, seasonality=7, features=["prediction", "slope"])
    in_a_fold = detector.fit(frame[:50]).transform(frame[50:])
    for row in 57, 64, 79:
        served = detector.fit(frame[: row - 7]).transform(
            frame[[row] == ROWS].assign(y=None)
        )
        assert_allclose(served[0], in_a_fold[row - 50])


@pytest.mark.parametrize(
    ("t", "horizon", "message"),
    [
        *((ROWS, bad, "horizon must be") for bad in (0, -1, np.inf, True, "3m", [1])),
        (ROWS, "7D", "needs dates"),
        (dated("MS"), 3, "counts days.*'3 months'"),
    ],
)
def test_what_is_refused(t, horizon, message):
    with pytest.raises(ValueError, match=message):
        detector_with(horizon).fit_transform(pd.DataFrame({"t": t, "y": Y}))


@pytest.mark.parametrize("causal", ["auto", False])
def test_it_needs_causal_features(causal):
    detector = DofPPRChangepointDetector(causal=causal, horizon=3).fit(ROWS, Y)
    with pytest.raises(ValueError, match="horizon does not work with causal"):
        detector.transform(ROWS)
    assert detector.set_params(causal=True).transform(ROWS).shape == (80, 4)
