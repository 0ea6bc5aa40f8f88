"""No causal feature depends on its own row's signal, or on a later one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GroupKFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from combinations import random_causal_case
from dofppr import ByGroup, DofPPRChangepointDetector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def changed_from(frame, signal, time, rng):
    """Another signal from this time on: louder, coarse or constant."""
    noise = rng.normal(size=frame[signal].shape)
    other = [40 * noise, noise.round(), 0 * noise + 7][rng.integers(3)]
    changed = frame.copy()
    changed.loc[frame["t"] >= time, signal] = other[frame["t"] >= time]
    return changed


def unaffected(frame, time, horizon):
    """The rows that have a history, and that must not see the change at `time`."""
    known = frame["t"].where(frame.notna().all(axis=1))
    first = known.groupby(frame["g"]).transform("min")
    if horizon is None:
        return ((frame["t"] > first) & (frame["t"] <= time)).to_numpy()
    if frame["t"].dtype.kind == "M":
        horizon = pd.Timedelta(days=horizon)
    return ((frame["t"] - horizon > first) & (frame["t"] - horizon < time)).to_numpy()


@pytest.mark.parametrize("seed", range(120))
def test_one_series(seed):
    detector, frame, weights = random_causal_case(seed)
    rng, frame = np.random.default_rng(seed), frame.assign(g=0)
    early, time, late = (
        frame["t"].sort_values().iloc[np.sort(rng.choice(len(frame), 3))]
    )
    changed = changed_from(frame, detector.signal_column, time, rng)
    same = unaffected(frame, time, detector.horizon)
    features = clone(detector).fit_transform(frame, sample_weight=weights)
    other = clone(detector).fit_transform(changed, sample_weight=weights)
    assert np.isfinite(features).all()
    assert_array_equal(features[same], other[same])

    # The change comes before the fit's end, or only in the later rows.
    for end in early, late:
        try:
            fits = [
                clone(detector).fit(one[one["t"] <= end]) for one in (frame, changed)
            ]
        except ValueError:  # too few rows, or a known break beyond them
            continue
        first, second = fits[0].transform(frame), fits[1].transform(changed)
        assert_array_equal(first[same], second[same])


@pytest.mark.parametrize("seed", range(120, 170))
def test_known_and_unseen_groups(seed):
    detector, one, _ = random_causal_case(seed)
    rng, signal = np.random.default_rng(seed), detector.signal_column
    frame = pd.concat(
        [
            one.assign(g=g, **{name: (g - 1.5) * one[name] for name in signal})
            for g in (0, 1, 2)
        ],
        ignore_index=True,
    )
    time = rng.choice(one["t"].to_numpy())
    changed = changed_from(frame, signal, time, rng)
    features, other = (
        ByGroup(detector, "g").fit(data[data["g"] < 2]).transform(data)
        for data in (frame, changed)
    )
    same = unaffected(frame, time, detector.horizon)
    assert_array_equal(features[same], other[same])


@pytest.mark.parametrize("seed", range(170, 215))
def test_rows_served_one_at_a_time_have_the_features_of_one_batch(seed):
    detector, frame, _ = random_causal_case(seed)
    frame, signal = frame.sort_values("t", kind="stable"), detector.signal_column
    times = frame["t"].unique()[-7:]
    if detector.known_breakpoints is not None and len(frame) < 20:
        detector.set_params(known_breakpoints=None)
    is_late = frame["t"].isin(times[len(times) // 2 :]).to_numpy()
    batch = clone(detector).fit_transform(frame)
    served, detector = [], detector.partial_fit(frame[~is_late])
    for _, today in frame[is_late].groupby("t"):
        served.append(detector.transform(today.assign(**dict.fromkeys(signal, np.nan))))
        detector.partial_fit(today)
    has_history = unaffected(frame.assign(g=0), times[-1], detector.horizon)[is_late]
    assert_allclose(
        np.vstack(served)[has_history], batch[is_late][has_history], 1e-7, 1e-7
    )


def test_found_periods_are_all_that_comes_from_the_whole_fit():
    t, rng = np.arange(150), np.random.default_rng(0)
    frame = pd.DataFrame({"t": t, "y": rng.normal(4 * np.sin(2 * np.pi * t / 7))})
    options = {"time_column": "t", "signal_column": "y", "features": ["prediction"]}
    found = DofPPRChangepointDetector(seasonality="auto", **options).fit(frame)
    given = DofPPRChangepointDetector(seasonality=found.periods_, **options).fit(frame)
    assert_array_equal(found.transform(frame), given.transform(frame))

    # An unseen group takes those of the others, whatever its own later rows show.
    panel = ByGroup(found, "g").fit(frame.assign(g=0))
    other = frame.assign(g=1, y=frame["y"].where(t < 40, 9 * np.sin(t / 3)))
    assert_array_equal(panel.transform(other)[1:41], given.transform(frame)[1:41])


@pytest.mark.parametrize(("groups", "rows"), [(12, 80), (150, 5)])
def test_pure_noise_cannot_be_predicted(groups, rows):
    rng = np.random.default_rng(0)
    t, g = np.divmod(np.arange(groups * rows), groups)
    frame = pd.DataFrame({"g": g, "t": t, "y": rng.normal(size=len(t))})
    detector = DofPPRChangepointDetector(time_column="t", signal_column="y")
    model = make_pipeline(
        ByGroup(detector, "g"), HistGradientBoostingRegressor(max_iter=15)
    )
    for cv, by in (GroupKFold(3), g), (TimeSeriesSplit(3), None):
        assert cross_val_score(model, frame, frame["y"], cv=cv, groups=by).mean() < 0.01
