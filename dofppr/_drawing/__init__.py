"""What the pictures of a fit are made of."""

from .abscissa import Abscissa
from .strokes import (
    Shown,
    draw_band,
    draw_bars,
    draw_legend,
    draw_lines,
    draw_points,
    draw_prediction,
    draw_probabilities,
    draw_segments,
)
from .terms import draw_term
