"""The fitted model and the path, with their text, frames and stored forms."""

from .curve import TAIL_TERMS, Curve, CurveAt, assemble_curve, squeeze_channels
from .doubted_curve import DoubtedCurve
from .errors import Leftover
from .sizes import check_levels, overview_of, without_small_changes
from .summary import summarize
from .text import (
    MOST_ROWS,
    describe,
    formulas_of,
    html_table,
    model_table,
    path_table,
    readable_units,
)
from .uncertainty import CoarserModel, Uncertainty
