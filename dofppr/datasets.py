"""Noisy test signals on [0, 1], with their truth."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import Polynomial, polyder, polyval, polyvander

from ._common import Floats, Ints, Seed, as_generator, check_integer, check_number

__all__ = [
    "Dataset",
    "make_heavisine",
    "make_paper_signal",
    "make_random_piecewise_polynomial",
]

# Volz, Storath and Weinmann, arXiv 2312.16512, supplement: (start, coefficients).
_PAPER_SEGMENTS = [
    (0.0, [0.0, 10.88]),
    (0.092, [-3.688, 128.812, -1299.917, 5707.356, -9229.693]),
    (0.262, [0.37]),
    (0.298, [-3.881, 33.877, -95.406, 87.499]),
    (0.6, [-88.748, 267.536, -199.38]),
    (0.729, [1523.272, -6132.631, 8230.53, -3679.993]),
    (0.814, [5.383, -5.383]),
]


class Dataset(NamedTuple):
    """A noisy series and its truth.

    Attributes
    ----------
    t : ndarray of shape (n_samples,)
        Ascending times, drawn uniformly from [0, 1].
    y : ndarray of shape (n_samples,)
        ``signal`` plus Gaussian noise.
    signal : ndarray of shape (n_samples,)
    changepoints : ndarray
        The position of the first sample of each new segment.
    """

    t: Floats
    y: Floats
    signal: Floats
    changepoints: Ints


def make_paper_signal(
    n_samples: int = 500, *, noise: float = 0.05, random_state: Seed = None
) -> Dataset:
    """The test signal of the DofPPR paper: seven polynomials of degrees 0 to 4.

    Parameters
    ----------
    n_samples : int, default=500
    noise : float, default=0.05
        Standard deviation of the noise.
    random_state : int, Generator or RandomState, default=None

    Examples
    --------
    >>> t, y, signal, changepoints = make_paper_signal(random_state=0)
    >>> len(changepoints)
    6
    """
    breaks = [start for start, _ in _PAPER_SEGMENTS[1:]]
    pieces = [Polynomial(coefficients) for _, coefficients in _PAPER_SEGMENTS]
    return _sample(breaks, pieces, n_samples, noise, as_generator(random_state))


def make_heavisine(
    n_samples: int = 500, *, noise: float = 0.5, random_state: Seed = None
) -> Dataset:
    """Donoho and Johnstone's Heavisine: a sine wave with jumps at 0.3 and 0.72.

    The parameters are those of :func:`make_paper_signal`.

    Examples
    --------
    >>> len(make_heavisine(random_state=0).changepoints)
    2
    """

    def wave(t: Floats) -> Floats:
        return 4 * np.sin(4 * np.pi * t)

    pieces = [wave, lambda t: wave(t) - 2, wave]
    return _sample([0.3, 0.72], pieces, n_samples, noise, as_generator(random_state))


def make_random_piecewise_polynomial(
    n_samples: int = 500,
    *,
    n_changepoints: int = 5,
    max_degree: int = 5,
    noise: float = 0.025,
    random_state: Seed = None,
) -> Dataset:
    """Polynomials of random degrees between random breaks.

    As in the paper's experiments, breaks and degrees are uniform, and each polynomial
    is drawn to random end values and turning points, within [0, 1]. A segment that no
    sample falls in has no changepoint. The other parameters are those of
    :func:`make_paper_signal`.

    Examples
    --------
    >>> data = make_random_piecewise_polynomial(n_changepoints=3, random_state=0)
    >>> len(data.changepoints)
    3
    """
    n_changepoints = check_integer("n_changepoints", n_changepoints, 0)
    max_degree = check_integer("max_degree", max_degree, 0)
    rng = as_generator(random_state)
    breaks = np.sort(rng.uniform(size=n_changepoints)).tolist()
    pieces = [
        Polynomial(_random_coefficients(rng, max_degree), domain, window=[0, 1])
        for domain in pairwise([0, *breaks, 1])
    ]
    return _sample(breaks, pieces, n_samples, noise, rng)


def _random_coefficients(rng: np.random.Generator, max_degree: int) -> Floats:
    degree = int(rng.integers(max_degree + 1))
    if degree == 0:
        return rng.uniform(size=1)
    turns = rng.uniform(size=degree - 1)
    values = polyvander(np.r_[0, 1, turns], degree)
    slopes = polyvander(turns, degree - 1) @ polyder(np.eye(degree + 1))
    # There are more wishes than coefficients, so they are met by least squares.
    wishes = np.r_[rng.uniform(size=degree + 1), np.zeros(degree - 1)]
    coefficients = np.linalg.lstsq(np.vstack([values, slopes]), wishes, rcond=None)[0]
    reached = polyval(np.linspace(0, 1, 257), coefficients)
    low, high = min(reached.min(), 0), max(reached.max(), 1)
    coefficients[0] -= low
    return coefficients / (high - low)


def _sample(
    breaks: list[float],
    pieces: Sequence[Callable[[Floats], Floats]],
    n_samples: int,
    noise: float,
    rng: np.random.Generator,
) -> Dataset:
    n_samples = check_integer("n_samples", n_samples, 1)
    t = np.sort(rng.uniform(size=n_samples))
    starts = np.searchsorted(t, breaks)
    parts = zip(pieces, np.split(t, starts), strict=True)
    signal = np.concatenate([piece(times) for piece, times in parts])
    y = signal + rng.normal(0, check_number("noise", noise), n_samples)
    return Dataset(t, y, signal, np.setdiff1d(starts, [0, n_samples]))
