"""Seasons and covariates, fitted in turn with the piecewise trend."""

from .descent import fit_together
from .design import Design
from .detrending import Residuals
from .gram import centred_squares
from .harmonics import with_enough_harmonics
from .periodogram import strong_period, usual_period
from .pilot import Pilot, find_shared_terms
from .start import count_cycles
from .waves import is_exactly_pieces, repeats_pieces
