"""The fitted function."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy.interpolate import PPoly

from .._common.checks import import_optional
from .._common.frozen import Frozen
from .._common.types import Data, Floats, Ints
from .._inputs.columns import describe_rows, read_times
from .._inputs.time_axis import TimeAxis
from .._kernels.evaluation import locate
from .._solvers.pieces import NewtonPieces, Pieces
from . import equations as _equations
from . import storage as _storage

if TYPE_CHECKING:
    import pandas as pd

# Beyond the data these modes keep so many Taylor terms. "zero" is only ever the
# derivative of "constant".
TAIL_TERMS = {"linear": 2, "constant": 1, "zero": 0}
DERIVED_EXTRAPOLATION = {"linear": "constant", "constant": "zero"}


@dataclass(frozen=True, eq=False, repr=False)
class PiecewisePolynomial(Frozen):
    """A fitted piecewise function of time. Call it on times to evaluate it.

    It comes from ``model_``, from a :class:`RegularizationPath` or from
    :meth:`from_dict`. With dates or durations, slopes are per day. If a
    ``segment_model`` fitted something other than polynomials, the members that need
    polynomials raise a ``TypeError``.

    Attributes
    ----------
    degrees : ndarray of shape (n_segments,)
        Each segment's degrees of freedom minus one.
    changepoints : ndarray of shape (n_segments - 1,)
        The caller's row position of the first sample of each new segment.

    Examples
    --------
    >>> from dofppr import DofPPRRegressor
    >>> model = DofPPRRegressor(0.1).fit(range(8), [1, 1, 1, 1, 9, 7, 5, 3]).model_
    >>> print(model)
    0 <= t < 4: y = 1
    4 <= t <= 7: y = 9 - 2*(t - 4)
    >>> model([1, 5.5])
    array([1., 6.])
    """

    degrees: Ints
    changepoints: Ints
    _pieces: Pieces
    _first: Floats  # the time of each segment's first sample, and of its last
    _last: Floats
    _breaks: Floats
    _samples: Ints
    _rss: Floats
    _axis: TimeAxis
    _extrapolation: str

    @property
    def breakpoints(self) -> Any:
        """The breaks on the time axis, as dates if the times were dates."""
        return self._axis.decode(self._breaks)

    @property
    def polynomials(self) -> tuple[Any, ...]:
        """A ``numpy.polynomial.Polynomial`` per segment; with channels, a tuple each.

        They take numbers: for dates and durations, days since the first sample; for
        integer times beyond 2**52, the distance from the first sample.
        """
        spans = self._last - self._first
        ends = self._first + np.where(spans > 0, spans, np.abs(self._first) + 1)
        powers = self._powers("polynomials", self._first, ends - self._first)
        result = []
        for first, end, terms in zip(self._first, ends, powers, strict=True):
            channels = tuple(Polynomial(row, [first, end], [0, 1]) for row in terms.T)
            result.append(channels if len(channels) > 1 else channels[0])
        return tuple(result)

    def __call__(self, t: Data) -> Any:
        """Evaluate at one time or an array of times. A missing time gives NaN."""
        shape = tuple(t.shape) if hasattr(t, "shape") else np.shape(t)
        flat = t if len(shape) == 1 else np.ravel(t)
        values = self._values(self._axis.encode(read_times(flat, "t")))
        channels = values.shape[1:] if values.shape[1] > 1 else ()
        return values.reshape(shape + channels)[()]

    def derivative(self) -> Self:
        """Return the derivative within the segments; jumps do not show in it."""
        mode = self._extrapolation
        return replace(
            self,
            degrees=np.maximum(self.degrees - 1, 0),
            _pieces=self._newton("derivative()").derivative(),
            _extrapolation=DERIVED_EXTRAPOLATION.get(mode, mode),
        )

    def segment_means(self) -> Floats:
        """Return each segment's integral between its breaks, over their distance."""
        pieces = self._newton("segment_means()")
        points, weights = legendre.leggauss(int(pieces.dofs.max()) // 2 + 1)
        bounds = self._bounds
        t = bounds[:-1, np.newaxis] + np.outer(np.diff(bounds), (points + 1) / 2)
        values = pieces.values(np.repeat(np.arange(len(t)), len(points)), t.ravel())
        return squeeze_channels(weights / 2 @ values.reshape(*t.shape, -1))

    def to_ppoly(self) -> PPoly:
        """Return a ``scipy.interpolate.PPoly`` on the numbers of :attr:`polynomials`.

        It extrapolates as this model does, but gives NaN in place of an error.
        """
        pieces = self._newton("to_ppoly()")
        start, end = self._first[0], self._last[-1]
        knots = np.r_[start, self._edges, np.nextafter(end, np.inf)]
        segments, origins = np.arange(len(self.degrees)), knots[:-1]
        kept = TAIL_TERMS.get(self._extrapolation)
        if kept is not None:
            segments = np.r_[0, segments, segments[-1]]
            origins = np.r_[start, origins, end]
            # PPoly continues its outer intervals, so the tails need no width.
            knots = np.r_[start, knots, knots[-1]]
        with np.errstate(over="ignore", invalid="ignore"):
            powers = pieces.powers(segments, origins, np.ones(len(segments)))
        if not np.isfinite(powers).all():
            raise ValueError("PPoly's coefficients overflow. Fit on rescaled times.")
        if kept is not None:
            powers[[0, -1], kept:] = 0
        coefficients = squeeze_channels(powers.transpose(1, 0, 2)[::-1])
        return PPoly(coefficients, knots, extrapolate=self._extrapolation != "error")

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas frame with a row per segment.

        ``start`` and ``end`` are its breaks, ``samples`` counts its distinct times,
        and ``rss`` is its cost. ``coefficients`` ascend in powers of
        ``(t - origin) / unit``; these three are left out for other function families.
        """
        pd = import_optional("pandas", "to_frame()")
        bounds = self._axis.decode(self._bounds)
        columns = {
            "start": bounds[:-1],
            "end": bounds[1:],
            "samples": self._samples,
            "degree": self.degrees,
        }
        if isinstance(self._pieces, NewtonPieces):
            units = _equations.readable_units(self._last - self._first)
            if self._axis.kind != "number":
                units = units.clip(1e-11, 1)  # whole nanoseconds
            powers = self._powers("to_frame()", self._first, units)
            columns["coefficients"] = [squeeze_channels(terms) for terms in powers]
            columns["origin"] = self._axis.decode(self._first)
            columns["unit"] = self._axis.decode_lengths(units)
        return pd.DataFrame({**columns, "rss": self._rss}).rename_axis("segment")

    def to_dict(self) -> dict[str, Any]:
        """Return the model as JSON-safe data, which every later release can read."""
        return _storage.dump(self, self._newton("to_dict()"))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a model from :meth:`to_dict`; a ``ValueError`` if it is damaged."""
        return cls(**_storage.load(data))

    def __str__(self) -> str:
        return _equations.describe(self)

    def __repr__(self) -> str:
        segments, dofs = len(self.degrees), np.sum(self.degrees + 1)
        return f"<PiecewisePolynomial: {segments} segment(s), {dofs} dof(s)>"

    @property
    def _bounds(self) -> Floats:
        return np.r_[self._first[0], self._breaks, self._last[-1]]

    @property
    def _edges(self) -> Floats:
        """Where each later segment begins. A sample on a break stays in its own."""
        return np.maximum(self._breaks, np.nextafter(self._last[:-1], np.inf))

    def _segments_at(self, t: Floats) -> Ints:
        if self._extrapolation == "error" and (outside := self._outside(t)).any():
            start, end = self._axis.format(self._bounds[[0, -1]])
            raise ValueError(
                f"The time lies outside the fitted range, {start} to {end}, "
                f"{describe_rows(outside)}. Set extrapolation to 'continue', 'linear' "
                "or 'constant' to allow that."
            )
        return locate(self._edges, t)

    def _outside(self, t: Floats) -> Any:
        return (t < self._first[0]) | (t > self._last[-1])

    def _values(self, t: Floats) -> Floats:
        """The function at the solver's times, as (times, channels)."""
        segments, kept = self._segments_at(t), TAIL_TERMS.get(self._extrapolation)
        if kept is None:
            values = self._pieces.values(segments, t)
        else:
            nearest, outside = t.clip(self._first[0], self._last[-1]), self._outside(t)
            values = self._pieces.values(segments, nearest)
            if kept == 0:
                values[outside] = 0
            elif kept == 2:
                slopes = self._pieces.slopes(segments[outside], nearest[outside])
                values[outside] += slopes * (t - nearest)[outside, np.newaxis]
        values[np.isnan(t)] = np.nan
        return values

    def _slopes(self, t: Floats) -> Floats:
        if isinstance(self._pieces, NewtonPieces):
            return self.derivative()._values(t)
        segments, kept = self._segments_at(t), TAIL_TERMS.get(self._extrapolation)
        at = t if kept is None else t.clip(self._first[0], self._last[-1])
        slopes = self._pieces.slopes(segments, at)
        if kept == 1:
            slopes[self._outside(t)] = 0
        return slopes

    def _newton(self, member: str) -> NewtonPieces:
        if not isinstance(self._pieces, NewtonPieces):
            raise TypeError(
                f"{member} needs polynomial segments, and this segment_model fitted "
                "other functions. The model can still be called and pickled."
            )
        return self._pieces

    def _powers(self, member: str, origins: Floats, units: Floats) -> list[Floats]:
        """Each segment's (power, channel) coefficients, without the padding."""
        pieces = self._newton(member)
        powers = pieces.powers(np.arange(len(origins)), origins, units)
        return [terms[:dofs] for terms, dofs in zip(powers, pieces.dofs, strict=True)]


def squeeze_channels(values: Floats) -> Floats:
    """Drop the last axis if it holds a single channel."""
    return values[..., 0] if values.shape[-1] == 1 else values
