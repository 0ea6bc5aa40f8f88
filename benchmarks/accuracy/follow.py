"""What `residuals="follow"` costs where the series really is pieces."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal, make_random_piecewise_polynomial

from ..run import Run
from ..series import STEP_SIGNALS
from ..tables import TUNED, Table, each, guard

DRAWS = 30
# From a seed, to the times, the noisy values and the signal.
Draw = Callable[[int], Any]


def from_datasets(make: Callable[..., Any], n: int, noise: float, seed: int) -> Any:
    return make(n, noise=noise, random_state=seed)[:3]


def trial(seed: int, draw: Draw, options: dict[str, Any]) -> list[float]:
    """Without and with "follow": the error, and the share of new rows covered."""
    t, y, signal = draw(seed)
    new, result = np.random.default_rng([seed, 1]).permutation(y - signal) + signal, []
    for residuals in "ignore", "follow":
        fitted = DofPPRRegressor(residuals=residuals, **options).fit(t, y)
        values, deviations = fitted.predict(t, return_std=True)
        covered = np.abs(new - values) <= 1.96 * deviations
        result += [np.mean((values - signal) ** 2), covered.mean()]
    return result


@guard
def on_pieces(run: Run) -> Table:
    def row(name: str, draw: Draw, **options: Any) -> list[object]:
        plain, before, error, after = run.draws(trial, DRAWS, draw, options).mean(0)
        return [name, f"{error / plain:.2f}", *each(".1%", [before, after])]

    paper = partial(from_datasets, make_paper_signal)
    random = partial(from_datasets, make_random_piecewise_polynomial, 500, 0.025)
    return Table(
        'The mean squared error with `"follow"` over that of the pieces alone, and the '
        f"new observations in the 95% band, in {DRAWS} draws.",
        TUNED,
        ["Signal", "Error with / without", "In the band without", "In the band with"],
        [
            *(
                row(f"The paper's, n = {n:,}, σ = {noise}", partial(paper, n, noise))
                for n, noise in [(150, 0.05), (500, 0.05), (500, 0.15), (1000, 0.05)]
            ),
            row("Random pieces, n = 500", random),
            *(row(name, one.draw) for name, one in STEP_SIGNALS.items()),
            *(
                row(f"{name}, `max_degree=0`", one.draw, max_degree=0)
                for name, one in STEP_SIGNALS.items()
            ),
        ],
    )
