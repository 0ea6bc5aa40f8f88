"""The best model of every prefix at one penalty, as the causal features read it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._common import Ints, Mask
from .family import Family
from .pieces import Pieces
from .segmentation import PrefixModels


class Prefixes(Protocol):
    """A prefix is known by its stop. Those asked for ascend."""

    @property
    def family(self) -> Family: ...

    def last_segments(self, stops: Ints) -> tuple[Ints, Ints]:
        """Their starts and their dofs."""

    def n_segments(self, stops: Ints) -> Ints: ...

    def begins_at_a_knot(self, stops: Ints) -> Mask:
        """Whether the last segment meets the one before, at that one's last sample."""

    def fit_last(self, stops: Ints, dofs: Ints) -> Pieces:
        """The last segments' functions, with these dofs."""


@dataclass(frozen=True)
class FreePrefixes:
    family: Family
    models: PrefixModels

    def last_segments(self, stops: Ints) -> tuple[Ints, Ints]:
        starts, _, dofs = self.models.last_segments(stops)
        return starts, dofs

    def n_segments(self, stops: Ints) -> Ints:
        return self.models.n_segments()[stops]

    def begins_at_a_knot(self, stops: Ints) -> Mask:
        return np.zeros(len(stops), bool)

    def fit_last(self, stops: Ints, dofs: Ints) -> Pieces:
        return self.family.fit_each(self.models.last_start[stops], stops, dofs)
