"""Sums over all segmentations, where the solvers take the best one."""

from .average import Average, Neighbours, average_of
from .draws import draw_models
from .mixture import Mixture
from .normal_scores import in_normal_noise
from .tracking import Track, Tracked
