"""What a fit needs for new times, each part estimated when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common import Floats, Phases, SharedTerms, SortedRows, as_dense
from .._results import Curve
from .blend import Blend, fit_blend
from .bridges import Bridges, fit_bridges
from .forecast import Forecaster, fit_forecaster
from .growth import Logarithm, logarithm_of
from .leverage import PieceErrors
from .reach import reach_of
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
    # Whether `nu_total` binds, which takes a solve.
    is_capped: Callable[[], bool] = bool
    _parts: dict[str, list[Any]] = field(default_factory=dict)

    @cached_property
    def tracks(self) -> list[Track]:
        return tracks_of(self._rows, self.curve)

    @cached_property
    def errors(self) -> list[PieceErrors]:
        tracks = enumerate(self.tracks)
        return [PieceErrors(track, self.curve, channel) for channel, track in tracks]

    @property
    def trusts_shape(self) -> bool:
        """Whether the outer pieces hold beyond the data, as the caller has said."""
        return self.is_listed and self.mode == "auto"

    @cached_property
    def keeps_shape(self) -> bool:
        """Whether the trend beyond the data is the model's alone, and no forecast."""
        return self.is_monotone or self.trusts_shape or self.is_capped()

    @property
    def is_link(self) -> bool:
        """Whether the trend is the link of a mean of counts."""
        return self.adjusted.is_working

    def bridges(self) -> list[Bridges]:
        errors = self.errors if self.mode else []
        return self._part("bridges", lambda: list(map(fit_bridges, errors)))

    def blends(self) -> list[Blend]:
        def fit() -> list[Blend]:
            return [fit_blend(track, self.curve) for track in self.tracks]

        return self._part("blends", fit) if self.follows else []

    def reaches(self, direction: int) -> list[float]:
        def find() -> list[float]:
            if self.trusts_shape and self.curve.degrees[-1 if direction > 0 else 0] < 2:
                return [np.inf] * len(self.errors)
            return [reach_of(one, direction) for one in self.errors]

        return self._part(f"reaches {direction}", find) if self.mode else []

    def forecasters(self, direction: int) -> list[Forecaster]:
        """Every mode has them, for the band beyond the data."""

        def fit() -> list[Forecaster]:
            channels = zip(self.errors, self._logarithms, strict=True)
            return [fit_forecaster(one, direction, log) for one, log in channels]

        return self._part(f"forecasters {direction}", fit)

    def horizons(self, t: Floats, direction: int) -> Floats:
        """How far the times lie beyond the outermost sample."""
        return direction * t - direction * self.adjusted.t[-1 if direction > 0 else 0]

    def times_at(self, horizons: Floats, direction: int) -> Floats:
        return self.adjusted.t[-1 if direction > 0 else 0] + direction * horizons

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
        offsets = np.average(design @ terms.coefficients, axis=0, weights=rows.weights)
        waves = as_dense(design[:, seasonal])
        seasons = waves @ terms.coefficients[seasonal]
        return [
            logarithm_of(
                track,
                replace(rows, y=rows.y[:, [channel]]),
                waves,
                seasons[:, channel],
                float(offsets[channel]),
            )
            for channel, track in enumerate(self.tracks)
        ]
