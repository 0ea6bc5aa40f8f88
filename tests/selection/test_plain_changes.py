"""The detector keeps small changes that leave only white noise."""

import numpy as np
import pytest

from dofppr import detect_changepoints

T, LATE = np.arange(30), np.repeat([100, 60, 66], [200, 200, 15])


@pytest.mark.parametrize(
    ("signal", "noise", "changes", "least"),
    [
        (2 * T + 3 * np.maximum(T - 14, 0), 1.2, [15], 0.85),
        (np.repeat([0, 6, 12, 18], [5, 5, 5, 10]), 1, [5, 10, 15], 0.85),
        (LATE, 0.01 * LATE, [200, 400], 0.9),
    ],
    ids=["a kink", "stairs", "a late rise"],
)
def test_they_are_found(signal, noise, changes, least):
    draws = np.random.default_rng(1).normal(signal, noise, (200, len(signal)))
    hits = [
        len(found) == len(changes) and np.abs(found - changes).max() <= 2
        for found in map(detect_changepoints, draws)
    ]
    assert np.mean(hits) >= least


@pytest.mark.parametrize("kink", [3, 4, 5, 6])
def test_a_kink_in_ten_exact_rows(kink):
    y = 2 * T[:10] + 3 * np.maximum(T[:10] - kink, 0)
    assert detect_changepoints(y).tolist() in ([kink], [kink + 1])
