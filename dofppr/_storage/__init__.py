"""What users store, and how every earlier format becomes today's."""

from .first_modules import register_first_modules
from .json_model import curve_as_json, curve_from_json
from .schema import (
    StoredFit,
    StoredTerms,
    dump_additive,
    dump_curve,
    dump_estimator,
    dump_fit,
    dump_panel,
    dump_path,
    load_additive,
    load_curve,
    load_estimator,
    load_fit,
    load_panel,
    load_path,
)
