"""The exact solvers, their function families, and the settings that they obey.

All that leaves this folder is in the caller's units; `units.py` states the others.
"""

from .between import LossChanges
from .breaks import place_breaks
from .counts import Counts
from .families import (
    cost_of_constant,
    family_for,
    family_type,
    fitted_values,
    objective_of,
)
from .family import Family
from .free import FreePolynomials
from .known import KnownBreaks, check_room, simplest_on
from .limits import check_size, warn_if_quadratic
from .monotone import Monotone
from .penalty_solver import PenaltySolver, solve_one, solver_for
from .pieces import FunctionPieces, NewtonPieces, Pieces
from .prefixes import FreePrefixes, Prefixes
from .progress import progress
from .resampling import CountResampler, Resampler
from .resuming import Checkpoint, solve_from
from .segmentation import (
    CONSTANT,
    ModelPath,
    PrefixModels,
    PrefixPath,
    Segmentation,
    Sketch,
    sorted_links,
    split_links,
)
from .settings import EXTRAPOLATIONS, LOSS_POWERS, MODES, Settings
from .solve import solve_path

__all__ = [
    "CONSTANT",
    "EXTRAPOLATIONS",
    "LOSS_POWERS",
    "MODES",
    "Checkpoint",
    "CountResampler",
    "Counts",
    "Family",
    "FreePolynomials",
    "FreePrefixes",
    "FunctionPieces",
    "KnownBreaks",
    "LossChanges",
    "ModelPath",
    "Monotone",
    "NewtonPieces",
    "PenaltySolver",
    "Pieces",
    "PrefixModels",
    "PrefixPath",
    "Prefixes",
    "Resampler",
    "Segmentation",
    "Settings",
    "Sketch",
    "check_room",
    "check_size",
    "cost_of_constant",
    "family_for",
    "family_type",
    "fitted_values",
    "objective_of",
    "place_breaks",
    "progress",
    "simplest_on",
    "solve_from",
    "solve_one",
    "solve_path",
    "solver_for",
    "sorted_links",
    "split_links",
    "warn_if_quadratic",
]
