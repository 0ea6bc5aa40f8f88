"""Types, argument checks and small records that every layer may use."""

from .basis import Basis, Combination, design_matrix
from .checks import (
    as_generator,
    check_flag,
    check_integer,
    check_number,
    check_option,
    import_optional,
    warn_caller,
)
from .samples import Frozen, Replicates, Samples, median, merge_ties
from .stored import FORMAT_VERSION, check_format_version, pack, public, unpack
from .types import Data, Floats, Ints, Mask, Seed, as_indices

__all__ = [
    "FORMAT_VERSION",
    "Basis",
    "Combination",
    "Data",
    "Floats",
    "Frozen",
    "Ints",
    "Mask",
    "Replicates",
    "Samples",
    "Seed",
    "as_generator",
    "as_indices",
    "check_flag",
    "check_format_version",
    "check_integer",
    "check_number",
    "check_option",
    "design_matrix",
    "import_optional",
    "median",
    "merge_ties",
    "pack",
    "public",
    "unpack",
    "warn_caller",
]
