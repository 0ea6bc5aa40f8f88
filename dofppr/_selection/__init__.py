"""The rules that choose gamma, and the outliers that they set aside."""

from .causal_outliers import screen_in_order
from .choice import ScoredPath, Selection, score_path, select_model
from .coarser import likeliest_coarser
from .critical_values import (
    MAX_LONG_RUN,
    PER_COEFFICIENT,
    fewest_dofs,
    further_coefficients,
)
from .fixed_point import NEGLIGIBLE
from .outliers import find_outliers
from .robust import robust_penalties
from .trials import Goal, Trials
