"""Input that can be fitted, but is most likely a mistake."""

import numpy as np
import pandas as pd
import pytest

from dofppr import DofPPRRegressor, detect_changepoints, dofppr_path
from helpers import three_segments

pytestmark = pytest.mark.filterwarnings("error")
T, Y = three_segments()


@pytest.mark.parametrize(
    ("spelling", "step"),
    [("%Y%m%d", "D"), ("%Y%m", "MS"), ("%Y%m%d%H", "h"), ("%G%V", "W")],
)
@pytest.mark.parametrize("dtype", [int, float])
def test_integers_that_spell_dates(spelling, step, dtype):
    dates = pd.date_range("2021-11-01", periods=90, freq=step)
    with pytest.warns(UserWarning, match=f"to_datetime.*{spelling}") as caught:
        DofPPRRegressor(1).fit(dates.strftime(spelling).astype(dtype), Y)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "t",
    [
        20211101 + np.arange(30),  # within a month they are even
        202101 + np.arange(12),
        20211101 + np.arange(0, 300, 10),
        1900 + np.arange(30),
        1_700_000_000 + 86400 * np.arange(30),
        200_000 + 100 * np.arange(30),
    ],
)
def test_other_integers_pass(t):
    assert DofPPRRegressor(1).fit(t, t - t[0]).n_segments_ == 1


def test_a_signal_on_its_side():
    with pytest.raises(ValueError, match=r"1 row.*Transpose"):
        detect_changepoints(Y[np.newaxis])
    with pytest.warns(UserWarning, match=r"3 row.*Transpose"):
        detect_changepoints([Y, Y, Y])


@pytest.mark.parametrize("signal", [Y, T // 30])
def test_swapped_arguments(signal):
    with pytest.warns(UserWarning, match=r"swapped.*\(y, t\)"):
        detect_changepoints(T, signal, gamma=1)
    with pytest.warns(UserWarning, match=r"swapped.*\(t, y\)"):
        dofppr_path(signal, T)
    with pytest.raises(ValueError, match="order of the arguments"):
        detect_changepoints(pd.date_range("2020", periods=90), signal)


def test_a_rising_signal_is_no_mistake():
    events = np.cumsum(np.random.default_rng(0).exponential(size=90))
    for t in events, T[::-1]:
        assert len(detect_changepoints(T, t, gamma=1e9)) == 0
