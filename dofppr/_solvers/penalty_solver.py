"""What the rules need of a solver for one penalty at a time."""

from typing import Protocol

from .._common import Floats
from .exact import solve_path, solve_prefixes
from .family import Family
from .free import FreePieces, FreePolynomials, Prefixes
from .joined_family import JoinedPolynomials
from .joined_solver import JoinedPieces
from .polynomials import Polynomials
from .segmentation import Segmentation, Sketch


class PenaltySolver(Protocol):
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

    def prefixes(self, gamma: float) -> Prefixes: ...

    def forecast_losses(self, gamma: float) -> Floats:
        """By sample after the first: the loss of the forecast by the best model of the
        samples before it."""


def solver_for(family: Family) -> PenaltySolver:
    if isinstance(family, JoinedPolynomials):
        return JoinedPieces(family)
    return (
        FreePolynomials(family) if type(family) is Polynomials else FreePieces(family)
    )


def solve_one(family: Family, gamma: float) -> Segmentation:
    """The best model at one penalty. It takes the table only under a cap that binds."""
    settings = family.settings
    if settings.link_or_shape:
        return family.search(gamma, solve_one)
    if settings.is_unconstrained:
        return solve_prefixes(family, gamma).segmentation
    if settings.nu_total is None or settings.defers_path(len(family.samples)):
        found = solver_for(family).segmentation(gamma, settings.n_segments)
        if settings.nu_total is None or found.total_dofs <= settings.nu_total:
            return found
    return solve_path(family)[0].segmentation_for(gamma)
