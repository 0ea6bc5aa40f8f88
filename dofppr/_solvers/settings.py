"""The parameters that the solvers and the rules obey, as one object."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._common import Floats, Ints, as_indices
from ..segment_models import SegmentModel

EXTRAPOLATIONS = ("continue", "linear", "constant", "error")
LOSS_POWERS = {"squared_error": 2, "absolute_error": 1}
DIRECTIONS = {"increasing": 1, "decreasing": -1}
# Up to here the path takes little longer than a rule's single solves.
LONGEST_SHORT_SERIES = 450
# The table's time and memory grow with the degrees that a step's price would buy.
MOST_PER_STEP = 10.5


@dataclass(frozen=True)
class Settings:
    """Each field is an estimator's parameter of the same name, already checked."""

    gamma: float | str = "ose"
    sensitivity: float = 1.0
    degree_cost: float | str = 1.0
    nu_total: int | None = None
    n_segments: int | None = None
    known_breakpoints: tuple[float, ...] = ()  # ascending, in the solver's time
    continuity: str = "none"
    degrees: int | tuple[int, ...] | None = None  # `max_degree` is then their largest
    monotonic: str | None = None
    distribution: str = "normal"
    variance: str = "constant"
    channel_scale: str | tuple[float, ...] | None = None
    max_degree: int = 10
    min_segment_length: int = 1
    min_change: float | str | None = None
    segment_penalty: float = 0.0
    segment_model: SegmentModel | None = None
    cv_loss: str = "squared_error"
    se_factor: float = 1.0
    max_dof_ratio: float = 0.5
    breakpoint_rule: str = "closest"
    extrapolation: str = "continue"
    nan_policy: str = "raise"
    outlier_policy: str = "keep"
    compute_path: bool | str = True
    verbose: bool = False

    def __post_init__(self) -> None:
        """Set what the other fields imply, also after a `replace`."""
        values = vars(self)
        if self.min_degree:
            needed = self.samples_for(self.min_degree, is_first=False)
            if self.has_counts:  # so that each percent change has an interval
                needed = max(needed, self.min_degree + 1)
            values["min_segment_length"] = max(self.min_segment_length, needed)
        if self.cv_loss == "auto" and not isinstance(self.gamma, str):
            values["cv_loss"] = "squared_error"
        if self.bar_to_path is not None:
            values["compute_path"] = False

    @property
    def degree_share(self) -> float:
        """`degree_cost` as a number. Until a rule has chosen, it is the paper's."""
        return 1.0 if isinstance(self.degree_cost, str) else self.degree_cost

    @property
    def has_default_rule(self) -> bool:
        """Whether a rule may also make the noise even, and choose `degree_cost`."""
        return self.gamma == "robust" or self.cv_loss == "auto"

    @property
    def has_table(self) -> bool:
        """Whether one table holds the path. It counts the price in whole degrees, and
        so cannot cap the dofs too unless those are the same."""
        per_step = 1 / self.degree_share
        is_whole = abs(per_step - round(per_step)) < 1e-12 and per_step < MOST_PER_STEP
        return is_whole and (self.nu_total is None or per_step == 1)

    @property
    def listed_degrees(self) -> tuple[int, ...]:
        """The degree of each segment; empty unless `degrees` is a list."""
        return self.degrees if isinstance(self.degrees, tuple) else ()

    @property
    def min_degree(self) -> int:
        degrees = self.degrees
        return min(degrees) if isinstance(degrees, tuple) else degrees or 0

    @property
    def is_plain_search(self) -> bool:
        """Whether the pieces are free, and of any number."""
        return self.continuity == "none" and self.n_segments is None

    @property
    def bar_to_path(self) -> str | None:
        """The parameter, as the caller would spell it, that leaves no path."""
        if self.n_segments is not None:
            return self.count_name
        if self.continuity != "none":
            return f"continuity={self.continuity!r}"
        if self.has_spreads:
            return f"variance={self.variance!r}"
        return self.link_or_shape

    @property
    def count_name(self) -> str:
        """The parameter that has set `n_segments`, as the caller would spell it."""
        if self.listed_degrees:
            return f"degrees={list(self.listed_degrees)}"
        return f"n_segments={self.n_segments}"

    @property
    def link_or_shape(self) -> str | None:
        """The parameter, as the caller would spell it, under which a fit is no
        least-squares projection."""
        if self.has_counts:
            return f"distribution={self.distribution!r}"
        return self.monotonic and f"monotonic={self.monotonic!r}"

    @property
    def has_counts(self) -> bool:
        return self.distribution != "normal"

    @property
    def direction(self) -> int:
        """1 for a trend that never falls, -1 for one that never rises, or else 0."""
        return DIRECTIONS.get(self.monotonic or "", 0)

    @property
    def has_given_degrees(self) -> bool:
        return bool(self.min_degree or self.listed_degrees)

    def given_dofs(self, count: int | None) -> Ints:
        """The dofs of each of so many segments; empty if the solver chooses them."""
        if count is None or not self.has_given_degrees:
            return np.empty(0, np.intp)
        return as_indices(self.listed_degrees[:count] or [self.min_degree] * count) + 1

    def samples_for(self, degree: int, is_first: bool) -> int:
        """The fewest samples of a segment of this degree. A free one may not
        interpolate, and a joined one has its knot as a further point."""
        if self.continuity == "none":
            return degree + 2 if degree else 1
        return max(degree + is_first, 1)

    @property
    def least_change(self) -> tuple[float, bool]:
        """`min_change` as a number, and whether that is a share of the level."""
        if isinstance(self.min_change, str):
            return float(self.min_change.strip()[:-1]) / 100, True
        return self.min_change or 0.0, False

    @property
    def has_spreads(self) -> bool:
        return self.variance == "per_segment"

    @property
    def is_unconstrained(self) -> bool:
        """Whether one solve serves a penalty, and can be resumed."""
        is_exact = self.is_plain_search and not self.link_or_shape
        return is_exact and self.nu_total is None

    @property
    def dofs_per_step(self) -> int:
        """The dofs of the simplest change. Under continuity, its place is one too."""
        return max(self.min_degree + 1, 1 if self.continuity == "none" else 2)

    @property
    def fewest_samples(self) -> int:
        count = self.n_segments or 1
        if not self.has_given_degrees:
            return self.min_segment_length * count
        return sum(
            max(self.min_segment_length, self.samples_for(dofs - 1, index == 0))
            for index, dofs in enumerate(self.given_dofs(count).tolist())
        )

    def max_dofs(self, size: int) -> int:
        """The most dofs that one segment of a series of this size can take."""
        model = self.segment_model
        offered = self.max_degree + 1 if model is None else int(model.max_dofs)
        most = max(1, size - 1) if self.continuity == "none" else size
        return min(offered, most, self.nu_total or offered)

    def divisors(self, channels: int) -> Floats:
        """The channels' divisors, once a fit has put numbers in place of "noise"."""
        return np.array(self.channel_scale or [1.0] * channels, dtype=float)

    def at_penalty(self, gamma: float, degree_cost: float) -> Self:
        """The settings of one more solve, with the penalty that a rule has chosen."""
        chosen: dict[str, Any] = {"gamma": gamma, "degree_cost": degree_cost}
        return replace(self.without_path(), sensitivity=1.0, **chosen)

    def least_squares(self) -> Self:
        """The settings for the same functions, of any shape and in normal noise of one
        variance."""
        if not (self.has_spreads or self.link_or_shape):
            return self
        return replace(self, variance="constant", distribution="normal", monotonic=None)

    def relaxed(self, **changes: Any) -> Self:
        """The settings for any degrees up to the highest, with these changes."""
        return replace(self, degrees=None, **changes)

    def without_path(self) -> Self:
        """The settings for single solves, unless `nu_total` needs the path."""
        return replace(self, compute_path=False) if self.nu_total is None else self

    def defers_path(self, size: int) -> bool:
        """Whether a series of this size has a path, but is fitted without it."""
        # A segment model prunes too little for single solves to pay.
        if self.compute_path != "auto" or self.segment_model is not None:
            return False
        if not isinstance(self.gamma, str) and (
            self.nu_total is None or not self.has_table
        ):
            return True
        is_exact_rule = self.gamma in ("ose", "cv") and self.cv_loss != "auto"
        return size > LONGEST_SHORT_SERIES and not is_exact_rule

    def fits_path(self, size: int) -> bool:
        """Whether the fit of a series of this size begins with its path."""
        return bool(self.compute_path) and not self.defers_path(size)

    def has_same_costs(self, other: Self) -> bool:
        """Whether both price segments of the same dofs alike."""
        lengths = self.min_segment_length == other.min_segment_length
        penalties = self.segment_penalty == other.segment_penalty
        penalties &= self.degree_share == other.degree_share
        models = self.segment_model is other.segment_model
        kinds = (self.variance, self.min_degree) == (other.variance, other.min_degree)
        return lengths and penalties and models and kinds

    def full_length(self, size: int) -> int:
        """The length from which a segment is allowed with any dofs."""
        return max(self.min_segment_length, self.max_dofs(size) + 1)
