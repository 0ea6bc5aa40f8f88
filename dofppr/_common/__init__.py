"""Types, argument checks and small records that every layer may use."""

from .basis import Basis, Combination, design_matrix
from .checks import (
    Advice,
    TooFewSamples,
    as_generator,
    caller_module,
    check_confidence_level,
    check_flag,
    check_integer,
    check_number,
    check_option,
    collecting_warnings,
    import_optional,
    warn_caller,
)
from .covariates import ONLY_NUMBERS, UNSEEN, Coding, Matrix, as_dense, side_by_side
from .rows import Removed, Samples, SortedRows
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
from .statistics import (
    COLLINEAR,
    MAD_TO_SIGMA,
    MEDIAN_SQUARE,
    Regression,
    evidence,
    finest_step,
    median,
    robust_scale,
)
from .types import Data, Floats, Frozen, Ints, Mask, Seed, as_indices
