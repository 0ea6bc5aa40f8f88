"""What a fit needs for new times, each part estimated when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common import Floats, Phases, SharedTerms, SortedRows
from .._results import Curve
from .blend import Blend, fit_blend
from .bridges import Bridges, fit_bridges
from .continuation import Continuation, fit_continuation
from .end import End, fit_end
from .growth import Logarithm, logarithm_of
from .leverage import PieceErrors
from .track import Track, tracks_of

DIRECTIONS = -1, 1


@dataclass(frozen=True, eq=False)
class Estimates:
    """Each part is a list by channel; an empty one if the fit has no use for it."""

    curve: Curve
    terms: SharedTerms
    adjusted: SortedRows  # the rows less outliers and shared terms
    phases_at: Callable[[Floats], Phases]
    mode: str | None  # "auto" or "forecast"; None if the model extrapolates by itself
    follows: bool
    is_monotone: bool = False
    is_listed: bool = False  # its degrees, and so its whole shape, were given
    degree_cost: float = 1.0
    _parts: dict[str, list[Any]] = field(default_factory=dict)

    @cached_property
    def tracks(self) -> list[Track]:
        return tracks_of(self._rows, self.curve)

    @cached_property
    def errors(self) -> list[PieceErrors]:
        tracks = enumerate(self.tracks if self.mode else [])
        return [PieceErrors(track, self.curve, channel) for channel, track in tracks]

    @property
    def trusts_shape(self) -> bool:
        """Whether the outer pieces hold beyond the data, as the caller has said."""
        return self.is_listed and self.mode == "auto"

    @property
    def is_link(self) -> bool:
        """Whether the trend is the link of a mean of counts."""
        return self.adjusted.is_working

    def bridges(self) -> list[Bridges]:
        return self._part("bridges", lambda: list(map(fit_bridges, self.errors)))

    def blends(self) -> list[Blend]:
        def fit() -> list[Blend]:
            return [fit_blend(track, self.curve) for track in self.tracks]

        return self._part("blends", fit) if self.follows else []

    def continuations(self, direction: int) -> list[Continuation]:
        def fit() -> list[Continuation]:
            may_hold, outer = self.mode == "auto", -1 if direction > 0 else 0
            if self.trusts_shape and self.curve.degrees[outer] < 2:
                start = direction * float(self.curve.bounds[outer])
                return [Continuation(start, 1.0, np.inf) for _ in self.errors]
            return [
                fit_continuation(one, direction, may_hold, self.degree_cost)
                for one in self.errors
            ]

        return self._part(f"continuations {direction}", fit)

    def ends(self, direction: int) -> list[End]:
        """The forecasters. Every mode has them, for the band beyond the data."""

        def fit() -> list[End]:
            channels = zip(self.tracks, self._logarithms, strict=True)
            return [fit_end(one, self.curve, direction, log) for one, log in channels]

        return self._part(f"ends {direction}", fit)

    def may_bridge(self, t: Floats) -> bool:
        """Whether any of the times may lie between two samples."""
        times = self.adjusted.t
        if len(t) > len(times):  # finding out would take longer than the bridges
            return True
        t = t.clip(times[0], times[-1])
        return not (times[times[:-1].searchsorted(t)] == t).all()

    def _part(self, name: str, fit: Callable[[], list[Any]]) -> list[Any]:
        if name not in self._parts:
            self._parts[name] = fit()
        return self._parts[name]

    @cached_property
    def _rows(self) -> SortedRows:
        return self.adjusted.distinct()[0]

    @cached_property
    def _logarithms(self) -> list[Logarithm | None]:
        if not self.mode or self.is_link:
            return [None] * len(self.tracks)
        rows, terms, seasonal = self._rows, self.terms, self.terms.seasonal
        design = terms.design(self.phases_at(rows.t), rows.covariates)
        offsets = np.average(design, axis=0, weights=rows.weights) @ terms.coefficients
        seasons = design[:, seasonal] @ terms.coefficients[seasonal]
        return [
            logarithm_of(
                track,
                replace(rows, y=rows.y[:, [channel]]),
                design[:, seasonal],
                seasons[:, channel],
                float(offsets[channel]),
            )
            for channel, track in enumerate(self.tracks)
        ]
