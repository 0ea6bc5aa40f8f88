"""The parameters of a fit, validated once and passed on as one object."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from .._common import (
    Floats,
    Ints,
    as_indices,
    check_flag,
    check_integer,
    check_number,
    check_option,
)
from .._noise import DISTRIBUTIONS, Distribution
from ..segment_models import SegmentModel
from .values import (
    check_channel_scale,
    check_compute_path,
    check_min_change,
    check_segment_model,
    fields_for_degrees,
)

RULES = ("ose", "cv", "robust")
EXTRAPOLATIONS = ("continue", "linear", "constant", "error")
# The estimators' further modes, each with the one that their model then has.
MODES = {"auto": "continue", "forecast": "linear"}
LOSS_POWERS = {"squared_error": 2, "absolute_error": 1}
OPTIONS = {
    "cv_loss": ("auto", *LOSS_POWERS),
    "continuity": ("none", "joined", "auto"),
    "variance": ("constant", "per_segment"),
    "distribution": ("normal", *DISTRIBUTIONS),
    "outlier_policy": ("auto", "keep", "omit"),
    "breakpoint_rule": ("closest", "midpoint"),
    "extrapolation": EXTRAPOLATIONS,
    "nan_policy": ("raise", "omit"),
}
DIRECTIONS = {"increasing": 1, "decreasing": -1}
# Up to here the path takes little longer than a rule's single solves.
LONGEST_SHORT_SERIES = 250


@dataclass(frozen=True)
class Settings:
    gamma: float | str = "ose"
    nu_total: int | None = None
    n_segments: int | None = None
    continuity: str = "none"
    max_degree: int = 10
    min_segment_length: int = 1
    segment_penalty: float = 0.0
    segment_model: SegmentModel | None = None
    cv_loss: str = "squared_error"
    se_factor: float = 1.0
    max_dof_ratio: float = 0.5
    breakpoint_rule: str = "closest"
    extrapolation: str = "continue"
    nan_policy: str = "raise"
    outlier_policy: str = "auto"
    compute_path: bool | str = True
    verbose: bool = False
    sensitivity: float = 1.0
    channel_scale: str | tuple[float, ...] | None = None
    variance: str = "constant"
    min_change: float | str | None = None
    distribution: str = "normal"
    monotonic: str | None = None
    # As the caller spelled them, until a fit turns them into `known_times`.
    known_breakpoints: Any = None

    # The rest are no parameters.
    known_times: tuple[float, ...] = ()
    # With `max_degree` and `n_segments`, these stand for `degrees`. The list counts
    # only as long as there is that number.
    min_degree: int = 0
    listed_degrees: tuple[int, ...] = ()
    span: tuple[float, ...] = ()  # the curve's ends, if outliers lie beyond the samples
    finds_changes: bool = False  # tells the detector's default from the regressor's
    prefers_curves: bool = False  # a monotone fit's rule has left it cheaper degrees
    causal: bool = False  # so the penalty counts, and not only its last model
    may_grow: bool = False  # so a known break may lie ahead
    categories: tuple[tuple[int, int], ...] = ()  # their ranges among the covariates
    slower_noise: float = 1.0  # a factor on the long-run variance that counts as noise
    variance_floors: tuple[float, ...] = ()  # where the samples must not decide them

    @classmethod
    def pick_from(cls, parameters: Mapping[str, Any]) -> Self:
        names = {field.name for field in fields(cls)} & parameters.keys()
        given = {name: parameters[name] for name in names}
        if (degrees := parameters.get("degrees")) is not None:
            if given.get("segment_model") is not None:
                raise ValueError(
                    "degrees does not work with a segment_model, which has its own "
                    "dofs. Leave out one of them."
                )
            given |= fields_for_degrees(degrees, given.get("n_segments"))
        return cls(**given)

    def __post_init__(self) -> None:
        # Store plain Python values: a NumPy int8, say, would overflow in arithmetic.
        values = vars(self)
        if not isinstance(self.gamma, str):
            values["gamma"] = check_number("gamma", self.gamma)
        elif self.gamma not in RULES:
            raise ValueError(
                f"gamma must be one of {RULES} or a number >= 0; got {self.gamma!r}."
            )
        for name in "nu_total", "n_segments":
            if values[name] is not None:
                values[name] = check_integer(name, values[name], 1)
        for name, least in ("max_degree", 0), ("min_segment_length", 1):
            values[name] = check_integer(name, values[name], least)
        if self.min_degree:
            needed = self.samples_for(self.min_degree, is_first=False)
            values["min_segment_length"] = max(self.min_segment_length, needed)
        for name in "segment_penalty", "se_factor", "max_dof_ratio", "sensitivity":
            values[name] = check_number(name, values[name])
        if not 0 < self.max_dof_ratio <= 1:
            raise ValueError(
                f"max_dof_ratio must lie in (0, 1]; got {self.max_dof_ratio!r}."
            )
        if not 1e-12 <= self.sensitivity <= 1e12:
            raise ValueError(
                "sensitivity must lie between 1e-12 and 1e12, with 1 for the rule's "
                f"own choice; got {self.sensitivity!r}."
            )
        values["min_change"] = check_min_change(self.min_change)
        values["channel_scale"] = check_channel_scale(self.channel_scale)
        if isinstance(mode := self.extrapolation, str) and mode in MODES:
            owner = "the estimators" if mode == "auto" else "DofPPRRegressor"
            raise ValueError(
                f"extrapolation={mode!r} is an option of {owner} alone, and changes "
                f"predictions only. Here use one of {EXTRAPOLATIONS}."
            )
        for name, options in OPTIONS.items():
            values[name] = check_option(name, values[name], options)
        if self.monotonic is not None:
            values["monotonic"] = check_option("monotonic", self.monotonic, DIRECTIONS)
            if self.extrapolation == "continue":  # a polynomial may turn
                values["extrapolation"] = "linear"
        values["verbose"] = check_flag("verbose", self.verbose)
        values["compute_path"] = check_compute_path(self.compute_path)
        if self.cv_loss == "auto" and not isinstance(self.gamma, str):
            values["cv_loss"] = "squared_error"
        if self.outlier_policy == "auto":
            # One odd row beside a known break must not make its effect, or hide it.
            has_known = self.known_breakpoints is not None and np.size(
                self.known_breakpoints
            )
            is_default = (
                bool(self.finds_changes or has_known) and self.cv_loss == "auto"
            )
            omits = self.gamma == "robust" or is_default
            values["outlier_policy"] = "omit" if omits else "keep"
        if self.segment_model is not None:
            check_segment_model(self.segment_model)
        self._check_combinations()
        if self.bar_to_path is not None:
            values["compute_path"] = False

    def _check_combinations(self) -> None:
        if self.sensitivity != 1 and not isinstance(self.gamma, str):
            raise ValueError(
                f"sensitivity={self.sensitivity} does not work with a number for "
                "gamma: it divides the penalty that a rule chose. Set sensitivity=1 "
                f"and divide gamma itself, or set gamma to one of {RULES}."
            )
        is_joined = self.continuity != "none"
        others = {
            "continuity": is_joined,
            "nu_total": self.nu_total is not None,
            "segment_model": self.segment_model is not None,
        }
        for name, is_given in others.items():
            if is_given and self.has_spreads:
                raise ValueError(
                    f"variance='per_segment' does not work with {name}. Leave out one "
                    "of them; n_segments and max_degree can still bound the model."
                )
        if self.min_change is not None:
            self._check_beside_min_change()
        if self.link_or_shape:
            self._check_beside_link_or_shape()
        if self.nu_total is not None and not self.is_plain_search:
            other = f"continuity={self.continuity!r}" if is_joined else self.count_name
            raise ValueError(
                f"nu_total does not work with {other}, which has no path. Set "
                "nu_total=None, and bound the model by n_segments and max_degree."
            )
        if self.nu_total is not None and not self.compute_path:
            raise ValueError(
                "nu_total needs the path. Set compute_path='auto', or nu_total=None."
            )
        if self.nu_total is not None and self.nu_total <= self.min_degree:
            raise ValueError(
                f"nu_total={self.nu_total} does not work with degrees="
                f"{self.min_degree}: one segment has {self.min_degree + 1} dofs. "
                "Raise it."
            )
        if is_joined and self.segment_model is not None:
            raise ValueError(
                f"continuity={self.continuity!r} does not work with a segment_model: "
                "only least-squares polynomials can be joined. Leave out one of them."
            )
        if self.continuity == "joined" and (0, 0) in pairwise(self.listed_degrees):
            raise ValueError(
                f"With continuity='joined', the neighbouring constants of "
                f"{self.count_name} would be one. Put a line between them, "
                "or set continuity='none' for a step."
            )
        is_flat = self.continuity == "joined" and self.max_degree == 0
        if is_flat and (self.n_segments or 1) > 1:
            raise ValueError(
                f"With continuity='joined' and max_degree=0, all n_segments="
                f"{self.n_segments} would be one constant. Raise max_degree, or set "
                "continuity='none' for steps."
            )

    def _check_beside_min_change(self) -> None:
        reasons = {
            self.count_name: self.n_segments is not None and "it fixes their number",
            "variance='per_segment'": self.has_spreads and "a spread has no such size",
            "causal=True": self.causal and "its features follow every change",
        }
        for name in filter(reasons.get, reasons):
            raise ValueError(
                f"min_change drops small changes, and does not work with {name}: "
                f"{reasons[name]}. Leave out one of them."
            )

    def _check_beside_link_or_shape(self) -> None:
        is_counted, has_rule = self.counts is not None, isinstance(self.gamma, str)
        others = {
            "nu_total": self.nu_total is not None,
            "variance='per_segment'": self.has_spreads,
            "a segment_model": self.segment_model is not None,
            "min_change": self.min_change is not None,
            "causal=True": self.causal,
            "channel_scale": is_counted and self.channel_scale is not None,
            "cv_loss": is_counted and has_rule and self.cv_loss != "auto",
        }
        for name in filter(others.get, others):
            raise ValueError(
                f"{self.link_or_shape} does not work with {name}. Leave out one of "
                "them; sensitivity, n_segments and degrees can still shape the model."
            )

    def check_averaging(self, purpose: str) -> None:
        """Refuse what a sum over all segmentations lacks, in the name of `purpose`."""
        others = {
            "continuity": self.continuity != "none",
            "nu_total": self.nu_total is not None,
            self.count_name: self.n_segments is not None,
            "segment_model": self.segment_model is not None,
            "min_change": self.min_change is not None,
            "degrees": self.has_given_degrees,
            "distribution": self.counts is not None,
            "monotonic": self.monotonic is not None,
        }
        for name in filter(others.get, others):
            raise ValueError(
                f"{purpose} does not work with {name}: it sums over free polynomials "
                f"in any number. Leave out {name}, or keep to the best model."
            )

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
        if self.counts is not None:
            return f"distribution={self.distribution!r}"
        return self.monotonic and f"monotonic={self.monotonic!r}"

    @property
    def counts(self) -> Distribution | None:
        return DISTRIBUTIONS.get(self.distribution)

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
        """Those of the simplest change. Under continuity, its place is one too."""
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

    def at_penalty(self, gamma: float) -> Self:
        """The settings of one more solve, with the penalty that a rule has chosen."""
        return replace(self.without_path(), gamma=gamma, sensitivity=1.0)

    def least_squares(self) -> Self:
        """The settings for the same functions, of any shape and in normal noise of one
        variance."""
        if not (self.has_spreads or self.link_or_shape):
            return self
        return replace(self, variance="constant", distribution="normal", monotonic=None)

    def relaxed(self, **changes: Any) -> Self:
        """The settings for any degrees up to the highest, with these changes."""
        return replace(self, min_degree=0, listed_degrees=(), **changes)

    def without_path(self) -> Self:
        """The settings for single solves, unless `nu_total` needs the path."""
        return replace(self, compute_path=False) if self.nu_total is None else self

    def defers_path(self, size: int) -> bool:
        """Whether a series of this size has a path, but is fitted without it."""
        # A segment model prunes too little for single solves to pay.
        if self.compute_path != "auto" or self.segment_model is not None:
            return False
        if not isinstance(self.gamma, str) and self.nu_total is None:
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
        models = self.segment_model is other.segment_model
        kinds = (self.variance, self.min_degree) == (other.variance, other.min_degree)
        return lengths and penalties and models and kinds

    def full_length(self, size: int) -> int:
        """The length from which a segment is allowed with any dofs."""
        return max(self.min_segment_length, self.max_dofs(size) + 1)
