"""Joined pieces by dense least squares and enumeration, sharing no code with dofppr."""

from functools import cache
from itertools import combinations, pairwise, product

import numpy as np


def chain_design(t, edges, dofs):
    """A constant, and for each piece the powers of the time spent between its edges."""
    columns = [np.ones(len(t))]
    for (low, high), count in zip(pairwise(edges), dofs, strict=True):
        spent = (np.clip(t, low, high) - low) / (high - low or 1)
        columns += [spent**power for power in range(1, count)]
    return np.column_stack(columns)


def design_of(t, starts, dofs, knots):
    """Of a whole model. `knots` is NaN where a piece begins freely."""
    heads = [*np.flatnonzero(np.isnan(knots)), len(starts)]
    bounds, blocks = [*starts, len(t)], []
    for first, stop in pairwise(heads):
        rows = slice(bounds[first], bounds[stop])
        edges = [t[rows][0], *knots[first + 1 : stop], t[rows][-1]]
        block = chain_design(t[rows], edges, dofs[first:stop])
        blocks.append(np.pad(block, [(rows.start, len(t) - rows.stop), (0, 0)]))
    return np.hstack(blocks)


def residual_sum(design, y, w):
    roots = np.sqrt(w)
    fit = design @ np.linalg.lstsq(design * roots[:, None], y * roots, rcond=None)[0]
    return w @ (y - fit) ** 2


def enumerate_optimum(t, y, w, max_dofs, degree_cost=1):
    """optimum(gamma, may_jump, count, min_length, segment_penalty) over every choice of
    knots on samples, degrees and kinds of break."""

    @cache
    def chains(first, stop):
        """Rows of (residual sum, dofs, segments, shortest segment)."""
        found, rows = [], slice(first, stop)
        for breaks in range(stop - first):
            for cuts in combinations(range(first + 1, stop), breaks):
                lengths = np.diff([first, *cuts, stop])
                edges = [t[first], *(t[cut - 1] for cut in cuts), t[stop - 1]]
                most = np.minimum(lengths + (np.arange(breaks + 1) > 0), max_dofs)
                for dofs in product(*(range(1, top + 1) for top in most)):
                    design = chain_design(t[rows], edges, dofs)
                    cost = residual_sum(design, y[rows], w[rows])
                    size = len(dofs) + degree_cost * (sum(dofs) - len(dofs))
                    found.append((cost, size, breaks + 1, lengths.min()))
        return np.array(found).T

    def optimum(gamma, may_jump, count=None, min_length=1, segment_penalty=0):
        @cache
        def best(first, left):
            if first == len(t):
                return np.inf if left else 0
            totals = [np.inf]
            for stop in range(first + 1, len(t) + 1) if may_jump else [len(t)]:
                cost, dofs, segments, shortest = chains(first, stop)
                cost = cost + gamma * (dofs + (first > 0)) + segment_penalty * segments
                for used in range(1, min(stop - first, left or len(t)) + 1):
                    allowed = cost[(segments == used) & (shortest >= min_length)]
                    if len(allowed) and left != 0:
                        totals.append(allowed.min() + best(stop, left and left - used))
            return min(totals)

        return best(0, count)

    return optimum
