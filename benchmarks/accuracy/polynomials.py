"""What the default loses beyond the data, where the series really is a polynomial."""

from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from scipy.stats import gmean

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats
from ..tables import HELD_OUT, Table, by_size, each, guard

DRAWS, SIZES, NOISES = 60, (15, 30, 100, 400), (0.005, 0.03, 0.15)


def trial(seed: int, degree: int, noise: float, n: int) -> Floats:
    """The mean squared errors of `predict` and of `model_` over the next quarter."""
    rng = np.random.default_rng([32, seed, degree, n])
    t, new = np.linspace(0, 1, n), np.linspace(1, 1.25, 26)[1:]
    signal = Polynomial(rng.normal(size=degree + 1), [0, 1] if seed % 2 else [-1, 1])
    sigma = noise * (np.ptp(signal(t)) or 1)
    fitted = DofPPRRegressor().fit(t, rng.normal(signal(t), sigma))
    errors = ([fitted.predict(new), fitted.model_(new)] - signal(new)) / sigma
    return np.mean(errors**2, axis=1)


@guard
def errors(run: Run) -> Table:
    def ratio(*case: float) -> float:
        ours, continued = run.draws(trial, DRAWS, *case).mean(axis=0)
        return np.sqrt(ours / continued)

    cases = run.some(list(product(range(4), NOISES)))
    ratios = np.array([[ratio(*case, n) for n in SIZES] for case in cases])
    rows = [
        [degree, f"{noise:.1%}", *each(".2f", row)]
        for (degree, noise), row in zip(cases, ratios, strict=True)
    ]
    return Table(
        "Random polynomials in noise: the root-mean-square error of the default over "
        f'the next quarter of their span, over that of `"continue"`, in {DRAWS} draws.',
        HELD_OUT,
        ["Degree", "Noise over the range", *by_size(SIZES)],
        [*rows, ["Geometric mean", "All", *each(".2f", gmean(ratios))]],
    )
