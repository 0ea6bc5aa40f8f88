"""Slow, obvious solutions that share no code with the package.

A model is a tuple of (start, stop, dofs) segments.
"""

from bisect import bisect
from fractions import Fraction
from functools import cache
from itertools import pairwise
from operator import itemgetter, mul

import numpy as np
from numpy.polynomial import Chebyshev


def orthogonalize(t, y, w, max_dofs):
    """Yield (residual sum, error at the last time) by dofs, in the inputs' arithmetic.

    The last time takes part in the fit only if its weight is not 0.
    """

    def dot(a, b):
        return sum(map(mul, a, b))

    def without(a, direction):
        b, weighted, norm = direction
        share = dot(a, weighted) / norm
        return [ai - share * bi for ai, bi in zip(a, b, strict=True)]

    basis, residual = [], list(y)
    for degree in range(max_dofs):
        column = [(ti - t[0]) ** degree for ti in t]
        for earlier in basis:
            column = without(column, earlier)
        weighted = list(map(mul, w, column))
        basis.append((column, weighted, dot(column, weighted)))
        residual = without(residual, basis[-1])
        yield dot(map(mul, w, residual), residual), residual[-1]


def rational_fits(t, y, w):
    """fit(start, stop, dofs) -> (cost, errors at the next sample), without rounding."""
    channels = np.reshape(y, (len(t), -1)).T

    def exact(values):
        return [Fraction(float(value)) for value in values]

    @cache
    def by_dofs(start, stop):
        """The fits found so far, and a generator of those with more dofs."""
        rows = [*range(start, stop), min(stop, len(t) - 1)]
        times, weights = exact(t[rows]), exact([*w[start:stop], 0])
        each = (
            orthogonalize(times, exact(one[rows]), weights, len(t)) for one in channels
        )
        return [], zip(*each, strict=True)

    @cache
    def fit(start, stop, dofs):
        found, further = by_dofs(start, stop)
        while len(found) < dofs:
            found.append(next(further))
        results = found[dofs - 1]
        return sum(cost for cost, _ in results), [float(e) for _, e in results]

    return fit


def numpy_fits(t, y, w):
    """The same as `rational_fits`, for one channel, by numpy.polynomial."""

    @cache
    def fit(start, stop, dofs):
        part, following = slice(start, stop), min(stop, len(t) - 1)
        if stop - start == 1:
            return 0.0, [y[following] - y[start]]
        fitted = Chebyshev.fit(t[part], y[part], dofs - 1, w=np.sqrt(w[part]))
        cost = w[part] @ (y[part] - fitted(t[part])) ** 2
        return cost, [y[following] - fitted(t[following])]

    return fit


class Problem:
    def __init__(
        self, fit, max_degree=10, nu_total=None, min_segment_length=1, segment_penalty=0
    ):
        self.fit, self.max_dofs = fit, max_degree + 1
        self.nu_total, self.min_length = nu_total or np.inf, min_segment_length
        # A whole number mixes with floats far faster than a fraction does.
        self.segment_penalty = Fraction(segment_penalty) or 0
        for name in "all_models", "cost", "best_by_recursion":
            setattr(self, name, cache(getattr(self, name)))

    def last_segments(self, stop, min_length):
        for start in range(stop - min_length + 1):
            for dofs in range(1, min(max(1, stop - start - 1), self.max_dofs) + 1):
                yield start, stop, dofs

    def all_models(self, stop, min_length):
        if stop == 0:
            return [()]
        return [
            (*before, segment)
            for segment in self.last_segments(stop, min_length)
            for before in self.all_models(segment[0], min_length)
        ]

    def cost(self, model):
        if not model:
            return 0
        return self.cost(model[:-1]) + self.fit(*model[-1])[0] + self.segment_penalty

    def best_of(self, models):
        """total dofs -> (cost, model). Ties: the longest last segment, fewest dofs."""
        ranked = {}
        for model in models:
            total = sum(dofs for _, _, dofs in model)
            if total <= self.nu_total:
                entry = self.cost(model), model[::-1]
                ranked[total] = min(entry, ranked.get(total, entry))
        return {total: (cost, model[::-1]) for total, (cost, model) in ranked.items()}

    def best_by_enumeration(self, stop):
        return self.best_of(self.all_models(stop, min(self.min_length, stop)))

    def best_by_recursion(self, stop):
        if stop == 0:
            return {0: (0, ())}
        return self.best_of(
            (*before, segment)
            for segment in self.last_segments(stop, min(self.min_length, stop))
            if segment[0] == 0 or segment[0] >= self.min_length
            for _, before in self.best_by_recursion(segment[0]).values()
        )


def select(best, gamma):
    """The model for a penalty; on a tie, the one with fewer dofs."""
    return best[min(best, key=lambda total: (best[total][0] + gamma * total, total))][1]


def envelope(best):
    """[(lowest penalty, model)], by following the cheapest line as gamma grows."""
    gamma, pieces = 0, []
    while True:
        model = select(best, gamma)
        pieces.append((gamma, model))
        total = sum(dofs for _, _, dofs in model)
        if total == 1:
            return pieces
        gamma, fewer = min(
            ((best[fewer][0] - best[total][0]) / (total - fewer), fewer)
            for fewer in best
            if fewer < total
        )
        best = {key: value for key, value in best.items() if key <= fewer}


def prefix_losses(problem, w, power):
    """(low, high, each prefix's loss, total dofs) over all penalties."""
    n = len(w)
    prefixes = [envelope(problem.best_by_recursion(stop)) for stop in range(1, n + 1)]
    critical = sorted({gamma for pieces in prefixes for gamma, _ in pieces})

    @cache
    def loss(segment):
        errors = np.sqrt(w[segment[1]]) * np.array(problem.fit(*segment)[1])
        return np.sum(np.abs(errors) ** power)

    rows = []
    for low, high in pairwise([*critical, 3 * critical[-1] + 1]):
        if high - low < 1e-9 * high:
            continue
        models = [
            pieces[bisect(pieces, (low + high) / 2, key=itemgetter(0)) - 1][1]
            for pieces in prefixes
        ]
        total = sum(dofs for _, _, dofs in models[-1])
        rows.append((low, high, [loss(model[-1]) for model in models[:-1]], total))
    return [np.array(column, dtype=float) for column in zip(*rows, strict=True)]


def standard_error(losses):
    return np.std(losses, axis=1, ddof=1) / np.sqrt(losses.shape[1])
