"""Calls whose results no release may change.

Run as a script with format version 1's code (commit 5775f78), it wrote their results.
"""

import json
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from dofppr import DofPPRChangepointDetector, bootstrap_breakpoints, dofppr_path
from dofppr.segment_models import BasisLeastSquares, LeastAbsoluteDeviation

RESULTS = Path(__file__).with_suffix(".json")
STEP = np.arange(120)
# Irregular like noise, but the same in every NumPy.
NOISE = np.sin(STEP**2) + np.cos(STEP**3 / 7)
Y = (
    np.where(STEP < 40, 2, 0.004 * (STEP - 70) ** 2 + 6)
    + 0.4 * NOISE
    + 9 * (STEP == 17)
)
DATA = {
    "plain": (STEP, Y, None),
    "weights and ties": (STEP * 7 % 50, Y[STEP * 7 % 50 * 2] + NOISE, 1 + STEP % 3),
    "channels on dates": (
        np.datetime64("2021") + STEP.astype("m8[D]"),
        np.c_[Y, NOISE],
        None,
    ),
    "slow noise": (STEP**1.5, np.cumsum(np.sin(STEP**2 / 3) + NOISE), None),
    "counts": (STEP, np.rint(Y / 3), None),
}
RULES = [
    {"gamma": 3},
    {"gamma": 3, "compute_path": False},
    *(
        {"gamma": rule, "cv_loss": loss}
        for rule, loss in product(["ose", "cv"], ["squared_error", "absolute_error"])
    ),
]
OPTIONS = {
    "free": {},
    "bounded": {"max_degree": 2, "min_segment_length": 4, "segment_penalty": 1},
    "medians": {"segment_model": LeastAbsoluteDeviation()},
    "basis": {"segment_model": BasisLeastSquares([np.ones_like, np.square])},
}


def fit_results(data, options):
    t, y, weights = DATA[data]
    results = []
    for rule in RULES:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fitted = DofPPRChangepointDetector(**rule, **OPTIONS[options]).fit(
                t, y, weights
            )
        results += [fitted.gamma_, len(caught), fitted.nu_, fitted.changepoints_.sum()]
        results += fitted.transform(t).sum(axis=0).tolist()
    return results


def path_results(data, nu_total):
    t, y, weights = DATA[data]
    path = dofppr_path(t, y, sample_weight=weights, nu_total=nu_total)
    arrays = [
        *(path.gammas, path.dofs, path.n_segments, path.rss, path.cv_gammas),
        *(
            path.cv_scores,
            path.cv_standard_errors,
            *zip(*path.changepoint_strengths.items(), strict=True),
        ),
    ]
    sums = [np.arange(1, len(one) + 1) @ one for one in arrays]
    return [path.gamma_cv, path.gamma_ose, len(path.cv_gammas), *sums]


def bootstrap_results(data):
    t, y, weights = DATA[data]
    options = {"sample_weight": weights, "n_resamples": 10, "random_state": 0}
    return np.ravel(
        bootstrap_breakpoints(DofPPRChangepointDetector(20), t, y, **options)
    )


CALLS = {
    **{
        f"fit, {data}, {options}": partial(fit_results, data, options)
        for data, options in product(DATA, OPTIONS)
        # The medians of rows at one time were wrong.
        if (data, options) != ("weights and ties", "medians")
    },
    **{
        f"path, {data}, {cap}": partial(path_results, data, cap)
        for data, cap in product(DATA, [None, 7])
    },
    **{
        f"bootstrap, {data}": partial(bootstrap_results, data)
        for data in ("weights and ties", "slow noise")
    },
}

if __name__ == "__main__":
    with RESULTS.open("x") as file:
        json.dump(
            {name: list(map(float, call())) for name, call in CALLS.items()}, file
        )
