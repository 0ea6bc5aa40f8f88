"""The exact solvers, their function families, and the settings that they obey.

All that leaves this folder is in the caller's units; `units.py` states the others.
"""

from .families import Family, family_for, fitted_values
from .limits import check_size
from .penalty_solver import FreePieces, PenaltySolver
from .pieces import FunctionPieces, NewtonPieces, Pieces
from .resuming import Checkpoint, solve_from
from .segmentation import (
    ModelPath,
    PrefixModels,
    PrefixPath,
    Segmentation,
    sorted_links,
    split_links,
)
from .settings import EXTRAPOLATIONS, LOSS_POWERS, Settings
from .solve import solve_one, solve_path

__all__ = [
    "EXTRAPOLATIONS",
    "LOSS_POWERS",
    "Checkpoint",
    "Family",
    "FreePieces",
    "FunctionPieces",
    "ModelPath",
    "NewtonPieces",
    "PenaltySolver",
    "Pieces",
    "PrefixModels",
    "PrefixPath",
    "Segmentation",
    "Settings",
    "check_size",
    "family_for",
    "fitted_values",
    "solve_from",
    "solve_one",
    "solve_path",
    "sorted_links",
    "split_links",
]
