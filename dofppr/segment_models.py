"""Function families and losses for the ``segment_model`` parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.polynomial import Polynomial

from ._common import Basis, Combination, Floats, check_integer, design_matrix
from ._kernels import fit_suffixes, suffix_deviations

__all__ = ["BasisLeastSquares", "LeastAbsoluteDeviation", "SegmentModel"]


@runtime_checkable
class SegmentModel(Protocol):
    """What ``segment_model`` must offer: the costs and the fits of one segment.

    Both methods get one channel as read-only 1-D float arrays, with ``t`` strictly
    ascending and ``weights`` positive. Dates arrive as days since the first sample.

    A model may also declare its ``loss``, as "squared_error" or "absolute_error". With
    the latter, rows at one time are not merged to their mean: ``t`` repeats instead.
    """

    @property
    def max_dofs(self) -> int:
        """The most degrees of freedom that one segment can take."""

    @property
    def splitting_never_raises_cost(self) -> bool:
        """Whether the solver may prune.

        True promises that a segment costs no less than its two parts together, each
        with the same dofs, and that one more dof never raises a cost. Both hold when
        the cost is a least sum of losses over nested families of functions of time.
        """

    def suffix_costs(self, t: Floats, y: Floats, weights: Floats) -> Floats:
        """Return the costs of all segments that end with the last sample.

        Returns
        -------
        costs : ndarray of shape (len(t), max_dofs)
            ``costs[i, p - 1]`` is the cost of ``y[i:]`` with ``p`` dofs: finite, not
            negative, and exactly 0 for an exact fit. Entries with
            ``p > max(1, len(t) - i - 1)`` are ignored.
        """

    def fit(
        self, t: Floats, y: Floats, weights: Floats, dofs: int
    ) -> Callable[[Floats], Floats]:
        """Return the segment's fitted function of time; it should be picklable."""


@dataclass(frozen=True)
class LeastAbsoluteDeviation:
    """Constant segments under the absolute loss, for data with outliers.

    Each segment is its weighted median, and ``gamma`` is in units of weight * ``|y|``.
    An outlier far enough out still pays for a segment of its own unless
    ``min_segment_length`` forbids it.

    Examples
    --------
    >>> from dofppr import detect_changepoints
    >>> y = [0, 0, 0, 90, 0, 0, 0, 5, 5, 5, 5, 5, 5]
    >>> detect_changepoints(
    ...     y, gamma=1, segment_model=LeastAbsoluteDeviation(), min_segment_length=5
    ... )
    array([7])
    """

    loss = "absolute_error"
    max_dofs = 1
    splitting_never_raises_cost = True

    def suffix_costs(self, t: Floats, y: Floats, weights: Floats) -> Floats:
        return suffix_deviations(*_checked(t, y, weights)[1:])[:, np.newaxis]

    def fit(self, t: Floats, y: Floats, weights: Floats, dofs: int) -> Polynomial:
        _, y, weights = _checked(t, y, weights)
        order = np.argsort(y)
        cumulative = np.cumsum(weights[order])
        half = cumulative[-1] / 2
        # Where a whole interval is optimal, up to rounding, take its middle.
        middle = cumulative.searchsorted([half * (1 - 1e-12), half * (1 + 1e-12)])
        return Polynomial([y[order[middle]].mean()])


@dataclass(frozen=True)
class BasisLeastSquares:
    """Least squares on the first ``p`` of an ordered list of functions of time.

    Parameters
    ----------
    functions : sequence of callables
        Each maps an array of times to an array of values, or to one number. A segment
        with ``p`` dofs combines the first ``p``, so put the most basic first. To
        pickle the fit, use functions that can be pickled (no lambdas).

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRRegressor
    >>> t = np.arange(60.0)
    >>> y = np.where(t < 30, 5.0, 2 * np.sin(t))
    >>> basis = BasisLeastSquares([np.ones_like, np.sin, np.cos])
    >>> fitted = DofPPRRegressor(gamma=1, segment_model=basis).fit(t, y)
    >>> fitted.changepoints_, fitted.nu_
    (array([30]), 3)
    """

    functions: Basis
    loss = "squared_error"
    splitting_never_raises_cost = True

    def __post_init__(self) -> None:
        functions = self.functions
        if not (
            isinstance(functions, Sequence)
            and functions
            and all(map(callable, functions))
        ):
            raise ValueError(
                f"functions must be a non-empty list of callables; got {functions!r}."
            )
        vars(self)["functions"] = tuple(functions)

    @property
    def max_dofs(self) -> int:
        return len(self.functions)

    def suffix_costs(self, t: Floats, y: Floats, weights: Floats) -> Floats:
        t, y, weights = _checked(t, y, weights)
        costs, _ = fit_suffixes(design_matrix(self.functions, t), y, weights)
        rounding_noise = 1e-27 * np.cumsum((weights * y**2)[::-1])[::-1]
        costs[costs <= rounding_noise[:, np.newaxis]] = 0
        return costs

    def fit(
        self, t: Floats, y: Floats, weights: Floats, dofs: int
    ) -> Callable[[Floats], Floats]:
        t, y, weights = _checked(t, y, weights)
        functions = self.functions[: check_integer("dofs", dofs, 1)]
        _, coefficients = fit_suffixes(design_matrix(functions, t), y, weights)
        return Combination(functions, tuple(coefficients.tolist()))


def _checked(t: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The kernels trust their arguments, and anyone may call the methods above."""
    if (
        np.ndim(y) != 1
        or len(y) == 0
        or not np.shape(t) == np.shape(y) == np.shape(weights)
    ):
        raise ValueError(
            "t, y and weights must be 1-D, of the same length and not empty."
        )
    t, y, weights = (np.ascontiguousarray(one, float) for one in (t, y, weights))
    if not (np.isfinite(y).all() and weights.min() >= 0 and 0 < weights.max() < np.inf):
        raise ValueError("y must be finite, and weights finite, >= 0 and not all 0.")
    return t, y, weights
