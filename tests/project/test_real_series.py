"""The rules on the labelled series beside TCPD, where copies are at hand."""

import json

import numpy as np
import pandas as pd
import pytest

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, detect_changepoints
from dofppr.metrics import f1_score
from helpers import TCPD, needs_tcpd, tcpd_values

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")


def read(name):
    if not (file := TCPD.parent / name).is_file():
        pytest.skip(f"no copy of {name} at hand")
    return pd.read_csv(file)


def pump_runs():
    for name, run in read("skab/runs.csv.gz").groupby("run"):
        sensors = run.drop(columns=["run", "datetime", "changepoint"]).to_numpy()
        yield name, sensors, np.flatnonzero(run["changepoint"])


@needs_tcpd
def test_a_bank_balance_is_a_curve_without_a_change():
    y = tcpd_values("bank")
    assert DofPPRRegressor().fit(range(581), y).score(range(581), y) > 0.9
    for first in 0, 20, 29:
        assert len(detect_changepoints(y[first:], gamma="robust")) == 0


@pytest.mark.parametrize("rule", ["ose", "robust"])
def test_a_nearly_discrete_metric(rule):
    y = read("nab/grok_asg_anomaly.csv.gz")["value"].to_numpy()
    found = detect_changepoints(y, gamma=rule, compute_path=False)
    assert 3753 in found
    assert len(found) <= 6


def test_sensors_in_different_units():
    scores = []
    for name, y, labels in pump_runs():
        found = detect_changepoints(y, channel_scale="noise", compute_path=False)
        scores.append(f1_score(labels, found, margin=30))
        if name == "valve1/0":
            with pytest.warns(UserWarning, match="channel_scale"):
                detect_changepoints(y, compute_path=False)
    assert np.mean(scores) >= 0.62


@needs_tcpd
@pytest.mark.parametrize(
    ("estimator", "documented"),
    [
        (DofPPRRegressor(), 1),
        (DofPPRRegressor("robust"), 1),
        (DofPPRChangepointDetector(), 0),
    ],
    ids=str,
)
def test_cutting_a_few_rows_rarely_moves_the_penalty_far(estimator, documented):
    leaps = []
    for name in json.loads((TCPD / "annotations.json").read_text()):
        if (TCPD / "datasets" / name).is_dir():
            y = pd.Series(tcpd_values(name)).ffill().to_numpy()
            parts = y, y[round(0.05 * len(y)) :]
            gammas = [estimator.fit(range(len(one)), one).gamma_ for one in parts]
            leaps.append(max(gammas) / min(gammas))
    # docs/accuracy.md allows one series more than its table counts.
    assert np.sum(np.greater(leaps, 3)) <= documented + 1
