"""What counts need in every layer. `family.py` shows how they enter a fit."""

from .distributions import DISTRIBUTIONS, Distribution
from .family import Counts
from .fitted import FittedCounts, check_counts, percent_changes
from .forecast_bounds import within_reach
from .rule import find_outlying_counts
from .shared_terms import find_terms_of_counts
