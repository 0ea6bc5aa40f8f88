"""Compiled loops. They trust their arguments: callers validate first."""

from importlib.util import find_spec

if find_spec(f"{__name__}.machine") is None:
    raise ImportError(
        "dofppr was imported from its source folder, where the kernels in "
        f"{__path__[0]} are not compiled. Start Python in another folder, or compile "
        "them in place with: pip install -e ."
    )

from .anchored import PIECE, ChainFits
from .backward import BackwardSum
from .between import changes_of_winner
from .bridges import BridgeFinder, draw_bridges
from .capped import CappedTable
from .closest import closest_points
from .counts import CountStream
from .cross_validation import sweep
from .evaluation import evaluate, in_powers, locate
from .evening import (
    centres_of_five,
    distances_to_chords,
    huber_variance,
    share_of_kept_bends,
)
from .evidence import OpenSegments
from .forward import ForwardSum
from .hull import LINK, follow_links
from .joined import JoinedSolver
from .kalman import N_RATIOS, filter_ratios, smooth
from .knots import Refiner
from .layers import SegmentLayers
from .least_squares import fit_polynomials, fit_suffixes
from .leverage import Leverages, orthonormalize
from .machine import TIE_TOLERANCE, max_threads
from .medians import moving_median, suffix_deviations
from .noise import partial_correlations, residual_moments, steps_without_jumps
from .residuals import CallbackStream, CostStream, PolynomialStream
from .single_penalty import SinglePenalty, count_segments, trace_back
from .spectrum import clipped_steps, over_background
from .spread import SpreadStream
from .table import BellmanTable
from .tracker import Tracker
