"""scikit-learn's contract: parameters, reading X, attributes and the stored state."""

from .base import BaseDofPPR, fit_of, options_of, own_estimator, why_no_path
from .docstrings import with_shared_docs
from .groups import Fits, Member, fit_each, member_of, template_of
from .jobs import Job, name_groups, run_jobs
from .parameters import check_causal, detector_options, read_settings, regressor_options
from .reading import (
    Panelwide,
    Query,
    Reading,
    check_input_features,
    check_order,
    in_panel,
    labels_of,
    layout_of,
    read_for,
    ready_for,
    rows_of,
    text_format_in,
)
