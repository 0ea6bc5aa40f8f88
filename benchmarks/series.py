"""Simulated series that several parts use."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from dofppr.datasets import make_paper_signal

Floats = NDArray[np.float64]


def ar1(rng: np.random.Generator, n: int, rho: float) -> Floats:
    """Stationary AR(1) noise with innovations of unit variance."""
    return lfilter([1], [1, -rho], rng.normal(size=n + 500))[500:]


def steps(
    rng: np.random.Generator, n: int, count: int, low: float, high: float
) -> tuple[Floats, NDArray[np.intp]]:
    """Evenly spaced steps of random sign and size, and their positions."""
    changepoints = np.arange(1, count + 1) * n // (count + 1)
    jumps = np.zeros(n)
    jumps[changepoints] = rng.uniform(low, high, count) * rng.choice([-1, 1], count)
    return np.cumsum(jumps), changepoints


def paper_signal(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    return make_paper_signal(n, random_state=seed)[:2]


def stepped(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Times and values with a step every 200 samples."""
    rng, count = np.random.default_rng(seed), max(n // 200 - 1, 0)
    return np.arange(float(n)), rng.normal(steps(rng, n, count, 2.5, 5)[0])


def four_steps(n: int, seed: int = 0, rho: float = 0) -> tuple[Floats, Floats]:
    """Times and values, in AR(1) noise of unit variance."""
    rng = np.random.default_rng(seed)
    signal = steps(rng, n, 4, 2.5, 5)[0]
    return np.arange(float(n)), signal + np.sqrt(1 - rho**2) * ar1(rng, n, rho)


LONG_SERIES = {"Four steps": four_steps, "A step every 200": stepped}


class Steps(NamedTuple):
    n: int
    noise: float
    changes: Sequence[int]
    levels: Sequence[float]

    def draw(self, seed: int) -> tuple[Floats, Floats, Floats]:
        """The times, the noisy values and the signal."""
        signal = np.repeat(self.levels, np.diff([0, *self.changes, self.n]))
        y = np.random.default_rng(seed).normal(signal, self.noise)
        return np.arange(float(self.n)), y, signal


STEP_SIGNALS = {
    "blocks": Steps(
        2048,
        10,
        [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
    ),
    "fms": Steps(
        497,
        0.3,
        [138, 225, 242, 299, 308, 332],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
    ),
    "mix": Steps(
        560,
        4,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [7, -7, 6, -6, 5, -5, 4, -4, 3, -3, 2, -2, 1, -1],
    ),
    "teeth10": Steps(140, 0.4, range(10, 140, 10), [0, 1] * 7),
    "stairs10": Steps(150, 0.3, range(10, 150, 10), range(1, 16)),
}


class Kinks(NamedTuple):
    n: int
    changes: Sequence[int]
    first_slope: float
    bends: Floats
    jumps: Sequence[float]

    def draw(self, seed: int, size: int | None = None) -> tuple[Floats, Floats, Floats]:
        """The times, the noisy values and the signal; `size` samples it anew."""
        t = np.linspace(0, self.n, size or self.n, endpoint=False)
        since = t[:, np.newaxis] - np.array(self.changes)
        signal = self.first_slope * t + since.clip(0) @ self.bends
        signal += (since >= 0) @ np.array(self.jumps)
        return t, np.random.default_rng(seed).normal(signal), signal


KINKED_SIGNALS = {
    "wave1": Kinks(
        1408,
        [256, 512, 768, 1024, 1152, 1280, 1344],
        1 / 256,
        np.array([-1, 2, -3, 4, -5, 6, -7]) / 64,
        [0] * 7,
    ),
    "wave2": Kinks(
        1500, range(150, 1500, 150), 1 / 64, np.resize([-1, 1], 9) / 32, [0] * 9
    ),
    "jumps and kinks": Kinks(
        2048,
        range(256, 2048, 256),
        0,
        np.array([1, -1, -1, 1, 0, 1, -2]) / 64,
        [0, -1, 0, 0, 2, -1, 0],
    ),
}

SEASONAL = {
    "sine": "A sine of 5 σ, period 50.3, n = 600",
    "slow": "A sine of 5 σ, period 200, n = 600",
    "sales": "Two years of days: a sharp weekend and a covariate",
    "months": "Eight years of months with a peak in December",
    "hours": "Eight weeks of hours, with a daily and a weekly cycle",
}


def is_wild(values: Floats, y: Floats) -> bool:
    """Whether any value leaves the range of y by more than that range."""
    return not (np.abs(values - (y.max() + y.min()) / 2) <= 1.5 * np.ptp(y)).all()
