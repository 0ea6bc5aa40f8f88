"""Types, argument checks and small records that every layer may use."""

from .basis import Basis, Combination, design_matrix
from .checks import (
    as_generator,
    check_confidence_level,
    check_flag,
    check_integer,
    check_number,
    check_option,
    import_optional,
    warn_caller,
)
from .observations import Observations
from .regression import COLLINEAR, Regression
from .samples import Frozen, Removed, Replicates, Samples, median, merge_ties
from .shared_terms import (
    SAME_PHASE,
    Cycle,
    Phases,
    Profile,
    Season,
    Seasonality,
    Seen,
    SharedTerms,
    harmonics,
    no_terms,
)
from .stored import FORMAT_VERSION, check_format_version, pack, public, unpack
from .types import Data, Floats, Ints, Mask, Seed, as_indices

__all__ = [
    "COLLINEAR",
    "FORMAT_VERSION",
    "SAME_PHASE",
    "Basis",
    "Combination",
    "Cycle",
    "Data",
    "Floats",
    "Frozen",
    "Ints",
    "Mask",
    "Observations",
    "Phases",
    "Profile",
    "Regression",
    "Removed",
    "Replicates",
    "Samples",
    "Season",
    "Seasonality",
    "Seed",
    "Seen",
    "SharedTerms",
    "as_generator",
    "as_indices",
    "check_confidence_level",
    "check_flag",
    "check_format_version",
    "check_integer",
    "check_number",
    "check_option",
    "design_matrix",
    "harmonics",
    "import_optional",
    "median",
    "merge_ties",
    "no_terms",
    "pack",
    "public",
    "unpack",
    "warn_caller",
]
