from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from dofppr import datasets
from dofppr.metrics import covering_score, f1_score, hausdorff_distance

changepoints = st.lists(st.integers(1, 49), max_size=8, unique=True)


@pytest.mark.parametrize(
    ("true", "predicted", "precision", "recall"),
    [
        ([], [], 1, 1),
        ([20], [25], 1, 1),
        ([20], [26], 1 / 2, 1 / 2),
        ([20, 22], [21], 1, 2 / 3),  # a prediction is used once
        ([[20], [40], []], [20, 90], 2 / 3, (1 + 1 / 2 + 1) / 3),
        ({"a": [20], "b": [40]}, np.array([40]), 1, (1 / 2 + 1) / 2),
    ],
)
def test_f1(true, predicted, precision, recall):
    assert_allclose(f1_score(true, predicted), 2 / (1 / precision + 1 / recall))


@given(st.lists(changepoints, min_size=1, max_size=3), changepoints)
def test_covering_equals_its_definition_on_sets(annotators, predicted):
    def segments(points):
        return [set(range(a, b)) for a, b in pairwise([0, *sorted(points), 50])]

    covers = [
        sum(
            len(a) * max(len(a & b) / len(a | b) for b in segments(predicted))
            for a in segments(labels)
        )
        for labels in annotators
    ]
    assert_allclose(covering_score(annotators, predicted, 50), np.mean(covers) / 50)


@given(changepoints, changepoints)
def test_hausdorff(first, second):
    expected = np.inf if first or second else 0
    if first and second:
        distances = cdist(np.c_[first], np.c_[second])
        expected = max(distances.min(axis=0).max(), distances.min(axis=1).max())
    assert hausdorff_distance(first, second) == expected


def test_bad_metric_arguments():
    with pytest.raises(ValueError, match="n_samples=10"):
        covering_score([11], [], 10)
    with pytest.raises(ValueError, match="predicted must be"):
        f1_score([1], [np.nan])


@pytest.mark.parametrize(
    ("make", "max_degree"),
    [(datasets.make_paper_signal, 4), (datasets.make_random_piecewise_polynomial, 5)],
)
def test_signals_are_polynomials_between_their_changepoints(make, max_degree):
    t, y, signal, truth = make(2000, noise=0.3, random_state=0)
    assert_allclose(np.std(y - signal), 0.3, rtol=0.05)
    assert_array_equal(make(2000, noise=0.3, random_state=0).y, y)
    for part in np.split(np.arange(2000), truth):
        piece = Polynomial.fit(t[part], signal[part], max_degree)
        assert_allclose(piece(t[part]), signal[part], atol=1e-9)


def test_heavisine_equals_its_formula():
    t, _, signal, truth = datasets.make_heavisine(random_state=np.random.RandomState(0))
    assert_allclose(
        signal, 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)
    )
    assert_array_equal(truth, np.searchsorted(t, [0.3, 0.72]))
