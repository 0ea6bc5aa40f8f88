"""Fits in several Python threads, with the GIL or without it."""

import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

T = np.arange(200)
Y = np.random.default_rng(0).normal(size=200) + 5 * (T >= 90)


@pytest.mark.skipif(
    not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL"
)
def test_the_import_leaves_the_gil_off():
    script = "import sys, dofppr; sys.exit(sys._is_gil_enabled())"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gamma": "robust", "compute_path": False},
        {"gamma": "robust", "variance": "per_segment"},
        {"gamma": 30, "continuity": "auto", "max_degree": 1},
        {"gamma": 30, "n_segments": 3},
        {"seasonality": 12},
    ],
)
def test_threads_fit_what_one_would(options):
    def fit(shift):
        detector = DofPPRChangepointDetector(**options)
        return detector.fit_transform(T[:, None], np.roll(Y, shift))

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(fit, range(8)))
    assert_array_equal(together, list(map(fit, range(8))))


def test_threads_share_a_fitted_estimator():
    options = {"extrapolation": "forecast", "residuals": "follow"}
    shared, own = (DofPPRRegressor(**options).fit(T, Y) for _ in range(2))
    times = [T + shift / 2 for shift in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda t: shared.predict(t, return_std=True), times))
    assert_array_equal(together, [own.predict(t, return_std=True) for t in times])
