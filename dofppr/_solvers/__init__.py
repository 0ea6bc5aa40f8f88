"""The exact solvers, their function families, and the settings that they obey.

All that leaves this folder is in the caller's units; `units.py` states the others.
"""

from .between import LossChanges
from .custom import Custom
from .exact import ALWAYS_EXACT, solve_counted, solve_path, solve_prefixes
from .families import (
    FAMILIES_OF_COUNTS,
    cost_of_constant,
    family_for,
    family_type,
    fitted_values,
    objective_of,
)
from .family import Family, LeastSquares, Refusal, Solve
from .joined_family import JoinedPolynomials, refine
from .known_breaks import KnownBreaks, check_room, simplest_on
from .limits import check_size, warn_if_long
from .monotone import Monotone
from .pacing import BAR_LAYOUT, progress, report_work
from .penalty_solver import (
    PenaltySolver,
    solve_models,
    solve_nearly,
    solve_one,
    solver_for,
    within_cap,
)
from .pieces import FunctionPieces, NewtonPieces, Pieces, place_breaks
from .polynomials import Polynomials
from .resampling import Resampler
from .resuming import Checkpoint, Checkpoints
from .segmentation import (
    CONSTANT,
    ModelPath,
    PrefixModels,
    PrefixPath,
    Segmentation,
    Sketch,
    sorted_links,
)
from .settings import DIRECTIONS, EXTRAPOLATIONS, LOSS_POWERS, Settings
from .spread import SpreadPolynomials
from .units import Scaling
