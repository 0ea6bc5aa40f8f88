"""Plain answers on real series, where copies are at hand. The benchmarks score them."""

import pandas as pd
import pytest

from dofppr import DofPPRRegressor, detect_changepoints
from helpers import TCPD, needs_tcpd, tcpd_values

pytestmark = pytest.mark.filterwarnings("ignore:The series has a strong cycle")


def read(name):
    if not (file := TCPD.parent / name).is_file():
        pytest.skip(f"no copy of {name} at hand")
    return pd.read_csv(file)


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


def test_the_units_of_sensors_do_not_matter():
    run = read("skab/runs.csv.gz").query("run == 'valve1/0'")
    sensors = run.drop(columns=["run", "datetime", "changepoint"]).to_numpy()
    found = detect_changepoints(sensors).tolist()
    assert found
    assert detect_changepoints(sensors / sensors.std(axis=0)).tolist() == found
