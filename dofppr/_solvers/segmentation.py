"""What the solvers find: where segments start and their dofs, without the functions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Frozen, Ints, as_indices
from .._kernels import LINK, count_segments, follow_links, trace_back


class Segmentation(NamedTuple):
    starts: Ints  # from 0, ascending
    dofs: Ints
    # Under continuity: the time at which each meets the one before; NaN if it does not.
    knots: Floats | None = None

    @property
    def total_dofs(self) -> int:
        """A knot's place is a dof, and saves the next piece one. A jump saves none."""
        jumps = 0 if self.knots is None else np.isnan(self.knots[1:]).sum()
        return int(self.dofs.sum() + jumps)

    def size(self, degree_cost: float) -> float:
        """The multiple of gamma that the model pays: its dofs, with each degree above 0
        at this share."""
        degrees = int(self.dofs.sum()) - len(self.dofs)
        return self.total_dofs - (1 - degree_cost) * degrees

    @property
    def key(self) -> bytes:
        return b"".join(part.tobytes() for part in self if part is not None)

    def lengths(self, size: int) -> Ints:
        return np.concatenate((self.starts[1:], (size,))) - self.starts

    def labels(self, size: int) -> Ints:
        """The segment of each sample."""
        return np.arange(len(self.starts)).repeat(self.lengths(size))


CONSTANT = Segmentation(np.zeros(1, np.intp), np.ones(1, np.intp))


class Sketch(NamedTuple):
    """What the best models from some penalty on have at least, and at most."""

    cost: float
    size: float


class PrefixModels(NamedTuple):
    """The best model of every prefix for one penalty, by its stop, from 0."""

    last_start: Ints
    total_dofs: Ints

    @property
    def segmentation(self) -> Segmentation:
        """The best segmentation of the whole series."""
        edges = trace_back(self.last_start, len(self.last_start) - 1)
        totals = self.total_dofs[edges]
        return Segmentation(edges[:-1], totals[1:] - totals[:-1])

    def narrowed(self) -> "PrefixModels":
        """A copy in half the memory, for keeping."""
        narrow: list[Any] = [values.astype(np.intc) for values in self]
        return PrefixModels(*narrow)

    def widened(self) -> "PrefixModels":
        """A copy with the integers that the kernels take."""
        return PrefixModels(*map(as_indices, self))

    def n_segments(self) -> Ints:
        return count_segments(self.last_start)

    def last_segments(self, stops: Ints) -> tuple[Ints, Ints, Ints]:
        """The starts, stops and dofs of these prefixes' last segments."""
        starts = self.last_start[stops]
        return starts, stops, self.total_dofs[stops] - self.total_dofs[starts]


@dataclass(frozen=True, eq=False)
class ModelPath(Frozen):
    """The best segmentation for every penalty, from the largest model on."""

    gammas: Floats  # the least penalty that selects each
    # `gammas` less their rounding, so that a critical penalty selects the fewer dofs.
    thresholds: Floats
    dofs: Ints
    n_segments: Ints
    rss: Floats
    links: NDArray[np.void]  # from `sorted_links`

    def __len__(self) -> int:
        return len(self.gammas)

    def index_of(self, gamma: float) -> int:
        return int(self.thresholds.searchsorted(gamma, side="right")) - 1

    def segmentation(self, index: int) -> Segmentation:
        starts, dofs = follow_links(self.links, index)
        return Segmentation(starts, dofs)

    def segmentation_for(self, gamma: float) -> Segmentation:
        return self.segmentation(self.index_of(gamma))


class PrefixPath(NamedTuple):
    """The last segment of every proper prefix's best model, as the penalty grows.

    There is an entry for each change, by stop and then by penalty. Smooth data has
    millions, so the integers have 32 bits.
    """

    gammas: Floats  # from which the entry holds
    slack: Floats  # how far rounding may have moved that
    starts: NDArray[np.intc]
    stops: NDArray[np.intc]
    dofs: NDArray[np.intc]
    model_slack: Floats  # the same as `slack`, for the whole series' models


def sorted_links(
    stop: Ints, last_model: Ints, start: Ints, dofs: Ints
) -> NDArray[np.void]:
    """Back-pointers: in the models up to `last_model` that have a segment ending at
    `stop`, and after those of the link before, it has this `start` and these `dofs`."""
    links, order = np.empty(len(stop), LINK), np.lexsort((last_model, stop))
    links["stop"], links["last_model"] = stop[order], last_model[order]
    links["start"], links["dofs"] = start[order], dofs[order]
    return links
