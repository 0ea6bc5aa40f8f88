"""The divisors of `channel_scale="noise"`, in channels that hold a signal."""

import numpy as np

from dofppr import DofPPRRegressor

from ..run import Run
from ..series import Floats, ar1
from ..tables import HELD_OUT, Table, each, guard

DRAWS, PERIOD, FACTOR = 24, 12, 1.5
SIGNALS = (
    "None",
    "A trend",
    "A step",
    "A step every 50",
    "A named cycle",
    "Another cycle",
)


def trial(seed: int, signal: str, rho: float) -> Floats:
    """The number of divisors that are near the truth, and that of the channels."""
    rng = np.random.default_rng([32, seed])
    n, count = (150, 400, 1000)[seed % 3], (2, 5, 3, 20)[seed % 4]
    i = np.arange(n)
    shape = {
        "None": 0 * i,
        "A trend": i / n,
        "A step": i > rng.uniform(0.2, 0.8) * n,
        "A step every 50": i // 50 % 2,
        "A named cycle": np.sin(2 * np.pi * i / PERIOD) + (i > n / 2),
        "Another cycle": np.sin(2 * np.pi * i / rng.uniform(10, 80)),
    }[signal]
    sizes, units = 2 * 50 ** rng.random(count), 10 ** rng.uniform(-3, 3, count)
    noise = np.column_stack([ar1(rng, n, rho) for _ in range(count)])
    seasonality = [PERIOD] if signal == "A named cycle" else []
    fitted = DofPPRRegressor(1e3, channel_scale="noise", seasonality=seasonality).fit(
        i, (np.outer(shape, sizes) + noise) * units
    )
    errors = np.log(fitted.channel_scale_ * (1 - rho) / units)
    return np.array([np.sum(np.abs(errors) < np.log(FACTOR)), count])


@guard
def divisors(run: Run) -> Table:
    signals = run.some(SIGNALS, 1)
    counts = np.array(
        [
            [run.draws(trial, DRAWS, one, rho).sum(axis=0) for rho in (0, 0.5)]
            for one in signals
        ]
    )
    counts = np.concatenate([counts, counts.sum(axis=0, keepdims=True)])
    shares = counts[..., 0] / counts[..., 1]
    return Table(
        f"The share of divisors within a factor {FACTOR} of the true long-run noise, "
        "in 2 to 20 channels of 150 to 1,000 samples, with signals of 2 to 100 σ.",
        HELD_OUT,
        ["Signal", "White noise", "AR(1), ρ = 0.5"],
        [
            [name, *each(".0%", row)]
            for name, row in zip([*signals, "All"], shares, strict=True)
        ],
    )
