"""The rules that choose gamma, and the outliers that they set aside."""

from .choice import Penalty, Selection, select_model
from .coarser import likeliest_coarser
from .critical_values import (
    MAX_LONG_RUN,
    PER_COEFFICIENT,
    fewest_dofs,
    further_coefficients,
)
from .even_noise import Evening, even_noise, evened
from .fixed_point import NEGLIGIBLE
from .outliers import find_outliers
from .penalty import ScoredPath, choose_penalty, score_path
from .robust import robust_penalties
from .trials import Goal, Trials
from .variance_function import CLIP, variance_function
