"""A causal detector that is given rows after its fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dofppr import DofPPRChangepointDetector

pytestmark = pytest.mark.filterwarnings("error")
RNG, ROWS = np.random.default_rng(0), np.arange(200)
SIGNAL = RNG.normal(40 + 16 * (ROWS >= 120))
FRAMES = [
    pd.DataFrame({"t": t, "y": SIGNAL})
    for t in (
        ROWS,
        pd.bdate_range("2024-01-01", periods=200),
        RNG.exponential(size=200).cumsum(),
    )
]
each_frame = pytest.mark.parametrize(
    "frame", FRAMES, ids=["even", "weekdays", "uneven"]
)


def fitted_on(frame):
    options = {"time_column": "t", "signal_column": "y", "features": ["trend"]}
    return DofPPRChangepointDetector(**options).fit(frame[:100])


@each_frame
def test_skipped_rows_get_a_warning(frame):
    detector = fitted_on(frame)
    assert_allclose(detector.transform(frame[100:])[-1], 56, atol=0.5)
    with pytest.warns(UserWarning, match="partial_fit"):
        assert_allclose(detector.transform(frame[199:]), 40, atol=0.5)


@each_frame
def test_another_series_at_the_same_times_gets_a_warning(frame):
    detector = fitted_on(frame)
    detector.transform(frame[:100].astype({"y": np.float32}))
    other = frame[:100].assign(y=SIGNAL[100:])
    with pytest.warns(UserWarning, match="ByGroup"):
        features = detector.transform(other)
    assert_array_equal(features[1:], fitted_on(other).transform(other)[1:])


@each_frame
@pytest.mark.parametrize("known", [100, 130])
def test_tomorrows_row_needs_no_signal(frame, known):
    detector, rows = fitted_on(frame), frame[100 : known + 1]
    blank = rows.assign(y=rows["y"].where(rows.index < known))
    assert_array_equal(detector.transform(blank), detector.transform(rows))


def test_a_reading_that_later_rows_need_must_be_there():
    frame = FRAMES[0]
    with pytest.raises(ValueError, match="signal is missing"):
        fitted_on(frame).transform(frame.assign(y=frame["y"].where(ROWS != 150)))
