"""The accuracy on real series that docs/accuracy.md reports."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import detect_changepoints
from dofppr.metrics import covering_score, f1_score
from helpers import TCPD, needs_tcpd, tcpd_values

pytestmark = [
    needs_tcpd,
    pytest.mark.filterwarnings("ignore::dofppr.CorrelatedNoiseWarning"),
    pytest.mark.filterwarnings("ignore:The series has a strong cycle"),
]
SCORED = """
bank businv children_per_woman construction debt_ireland gdp_croatia gdp_japan
global_co2 jfk_passengers nile rail_lines shanghai_license us_population well_log
"""
# By so much, docs/accuracy.md says, a small change of a tuned constant moves a mean.
MARGIN = 0.03


def mean_scores(names=SCORED, **options):
    labels, scores = json.loads((TCPD / "annotations.json").read_text()), []
    for name in names.split():
        y = tcpd_values(name)
        found = detect_changepoints((y - y.mean()) / y.std(), **options)
        scores.append(
            [covering_score(labels[name], found, len(y)), f1_score(labels[name], found)]
        )
    return np.mean(scores, axis=0)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"nu_total": 1}, [0.603, 0.690]),
        ({"max_dof_ratio": 1.0}, [0.462, 0.485]),
        ({}, [0.555, 0.576]),
        ({"nu_total": 6}, [0.746, 0.753]),
    ],
)
def test_the_papers_rules(options, expected):
    assert_allclose(
        mean_scores(cv_loss="squared_error", **options), expected, atol=0.01
    )


@pytest.mark.parametrize("compute_path", [True, False])
def test_robust(compute_path):
    scores = mean_scores(gamma="robust", compute_path=compute_path)
    assert (scores + MARGIN >= [0.791, 0.872]).all()


def test_the_detectors_default():
    assert (mean_scores() + MARGIN >= [0.784, 0.837]).all()


def test_robust_beside_a_cycle():
    names = "bank businv construction jfk_passengers us_population"
    names += " quality_control_3 quality_control_4"
    scores = mean_scores(names, gamma="robust", seasonality="auto")
    assert scores[1] + MARGIN >= 0.77
