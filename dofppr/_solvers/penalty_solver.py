"""The best model at one penalty, by whichever solver serves the family."""

from typing import Protocol

import numpy as np

from .._common import Floats
from .._kernels import TIE_TOLERANCE
from .between import LossChanges
from .capped import solve_capped
from .exact import ALWAYS_EXACT, solve_path, solve_prefixes
from .families import cost_of_constant, objective_of
from .family import Family
from .free import FreePieces, FreePolynomials
from .joined_family import JoinedPolynomials
from .joined_solver import JoinedPieces
from .limits import check_path_size
from .polynomials import Polynomials
from .segmentation import ModelPath, Segmentation, Sketch, sorted_links

# Up to so many samples, the whole table under a cap is quicker than a few solves.
TABLE_IS_QUICK = 600


class PenaltySolver(Protocol):
    is_exact: bool  # whether `nearly` has given the best segmentations so far

    def segmentation(self, gamma: float, count: int | None = None) -> Segmentation:
        """The best segmentation of the whole series, perhaps with exactly `count`
        segments."""

    def nearly(self, gamma: float) -> Segmentation:
        """The best segmentation, or a near one where the best would take quadratic
        time."""

    def expect(self, *gammas: float) -> None:
        """Take a hint at the penalties that may be asked for after the next."""

    def sketch(self, gamma: float) -> Sketch | None:
        """Bounds on the best models, if they are far quicker to find than those."""

    def forecast_losses(self, gamma: float) -> Floats:
        """By sample after the first: the loss of the forecast by the best model of the
        samples before it."""

    def losses_between(self, gammas: Floats) -> LossChanges | None:
        """How `forecast_losses` change along `gammas`, whose ends are solved; None if
        that takes further solves."""


def solver_for(family: Family) -> PenaltySolver:
    if isinstance(family, JoinedPolynomials):
        return JoinedPieces(family)
    return (
        FreePolynomials(family) if type(family) is Polynomials else FreePieces(family)
    )


def solve_one(family: Family, gamma: float) -> Segmentation:
    """The best model at one penalty."""
    settings = family.settings
    if settings.link_or_shape:
        # Beyond constants the search is a local one, which near starts serve as well.
        return family.search(gamma, solve_one if family.max_dofs == 1 else _near_model)
    if not settings.is_plain_search:
        return solver_for(family).segmentation(gamma, settings.n_segments)
    return within_cap(family, gamma, solve_prefixes(family, gamma).segmentation)


def solve_nearly(family: Family, gamma: float) -> tuple[Segmentation, bool]:
    """The best model, or a near one where that is far quicker; and whether it is known
    to be the best."""
    if not family.settings.is_unconstrained or len(family.samples) <= ALWAYS_EXACT:
        return solve_one(family, gamma), True
    solver = solver_for(family)
    return solver.nearly(gamma), solver.is_exact


def _near_model(family: Family, gamma: float) -> Segmentation:
    return solve_nearly(family, gamma)[0]


def within_cap(family: Family, gamma: float, free: Segmentation) -> Segmentation:
    """The best model at one penalty, given the best one without `nu_total`."""
    if free.total_dofs <= (family.settings.nu_total or free.total_dofs):
        return free
    if type(family) is Polynomials and len(family.samples) > TABLE_IS_QUICK:
        return solve_capped(family, gamma, free)
    prices = family.prices(gamma)
    by_dofs = family.repriced(degree_cost=1.0, segment_penalty=prices.segment)
    return solve_path(by_dofs)[0].segmentation_for(prices.dof)


def solve_models(family: Family) -> ModelPath:
    """The best models of all penalties: from the table, or else from single solves.

    Between two models, the next solve is where their objectives cross, as in CROPS
    (Haynes, Eckley and Fearnhead, 2017). If it finds no third, that is their edge.
    """
    if family.settings.has_table:
        return solve_path(family)[0]
    check_path_size(len(family.samples), family.samples.n_channels, family.settings)
    family = family.repriced(compute_path="auto", gamma=0.0)

    def best_at(gamma: float) -> tuple[Segmentation, float, float]:
        found = solve_one(family, gamma)
        return found, objective_of(family, found, 0.0), family.size_of(found)

    prohibitive = 2 * cost_of_constant(family) / family.settings.degree_share
    gammas, models, ahead = [0.0], [best_at(0.0)], [best_at(prohibitive or 1.0)]
    while ahead and ahead[-1][2] < models[-1][2]:
        (_, cost, size), (_, higher_cost, lower_size) = models[-1], ahead[-1]
        crossing = max((higher_cost - cost) / (size - lower_size), gammas[-1])
        between = best_at(crossing)
        gain = cost - between[1] + crossing * (size - between[2])
        if lower_size < between[2] < size and gain > TIE_TOLERANCE * higher_cost:
            ahead.append(between)
        elif crossing > gammas[-1]:
            gammas.append(crossing)
            models.append(ahead.pop())
        else:  # the smaller model is no worse at any penalty
            models[-1] = ahead.pop()
    return _path_of(family, np.array(gammas), [one[0] for one in models])


def _path_of(family: Family, gammas: Floats, models: list[Segmentation]) -> ModelPath:
    size = len(family.samples)
    counts = np.array([len(one.starts) for one in models], np.intp)
    starts = np.concatenate([one.starts for one in models])
    stops = starts + np.concatenate([one.lengths(size) for one in models])
    dofs = np.concatenate([one.dofs for one in models])
    return ModelPath(
        gammas=gammas,
        thresholds=gammas * (1 - TIE_TOLERANCE),
        dofs=np.array([one.total_dofs for one in models], np.intp),
        n_segments=counts,
        rss=np.array([family.fit(one)[1].sum() for one in models]),
        links=sorted_links(stops, np.arange(len(models)).repeat(counts), starts, dofs),
    )
