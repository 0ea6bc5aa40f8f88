"""scikit-learn's contract: parameters, reading X, attributes and the stored state."""

from .base import BaseDofPPR, fit_of, options_of, own_estimator, why_no_path
from .docstrings import with_shared_docs
from .groups import Job, fit_each, name_groups, run_jobs
from .parameters import detector_options, read_settings, regressor_options
from .reading import Query, check_input_features, read_for, rows_of
