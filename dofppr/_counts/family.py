"""Counts as a function family: their likelihood, with its search and its rule."""

from collections.abc import Callable

from .._solvers import FAMILIES_OF_COUNTS, Family, Refusal, Segmentation, Solve
from .distributions import DISTRIBUTIONS
from .likelihood import CountLikelihood
from .rule import gamma_for_counts
from .search import solve_counts


class Counts(CountLikelihood):
    refusal = Refusal(
        (
            "several channels",
            "nu_total",
            "variance='per_segment'",
            "segment_model",
            "min_change",
            "residuals='follow'",
            "channel_scale",
            "cv_loss",
        ),
        "counts have one channel, a likelihood of their own and no path. sensitivity, "
        "n_segments and degrees can still shape the model",
    )

    def search(self, gamma: float, solve: Solve) -> Segmentation:
        return solve_counts(self, gamma, solve)

    def penalty_by(self, rule: Callable[[Family], float]) -> float:
        return gamma_for_counts(self, rule)


FAMILIES_OF_COUNTS.update(dict.fromkeys(DISTRIBUTIONS, Counts))
