"""The fitted function."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.interpolate import PPoly

from ._common import Data, Floats, Ints, Mask
from ._inputs import read_times
from ._results import (
    TAIL_TERMS,
    Curve,
    describe,
    model_table,
    readable_units,
    squeeze_channels,
)
from ._storage import curve_as_json, curve_from_json, dump_curve, load_curve


@dataclass(frozen=True, eq=False, repr=False)
class PiecewisePolynomial:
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

    _curve: Curve
    _note: str = ""  # for the views, on a cycle that the caller has not named

    @property
    def degrees(self) -> Ints:
        return self._curve.degrees

    @property
    def changepoints(self) -> Ints:
        return self._curve.changepoints

    @property
    def breakpoints(self) -> Any:
        """The breaks on the time axis, as dates if the times were dates."""
        return self._curve.axis.decode(self._curve.breaks)

    @property
    def is_jump(self) -> Mask:
        """For each break: False if the pieces are made to meet there, in a kink."""
        return self._curve.is_jump

    @property
    def polynomials(self) -> tuple[Any, ...]:
        """A ``numpy.polynomial.Polynomial`` per segment; with channels, a tuple each.

        They take numbers: for dates and durations, days since the first sample; for
        integer times beyond 2**52, the distance from the first sample.
        """
        curve = self._curve
        spans = curve.last - curve.first
        ends = curve.first + np.where(spans > 0, spans, np.abs(curve.first) + 1)
        powers = curve.powers("polynomials", curve.first, ends - curve.first)
        result = []
        for first, end, terms in zip(curve.first, ends, powers, strict=True):
            channels = tuple(Polynomial(row, [first, end], [0, 1]) for row in terms.T)
            result.append(channels if len(channels) > 1 else channels[0])
        return tuple(result)

    def __call__(self, t: Data) -> Any:
        """Evaluate at one time or an array of times. A missing time gives NaN."""
        curve = self._curve
        # Frames and series keep their zones and their integers only as they are.
        shape = tuple(t.shape) if hasattr(t, "shape") else np.shape(t)
        is_column = len(shape) == 1 or (len(shape) == 2 and shape[1] == 1)
        flat = t if is_column else np.ravel(t)
        times = read_times(flat, "t", curve.axis.text_format)
        values = curve.values(curve.axis.encode(times))
        channels = values.shape[1:] if values.shape[1] > 1 else ()
        return values.reshape(shape + channels)[()]

    def derivative(self) -> Self:
        """Return the derivative within the segments; jumps do not show in it."""
        return type(self)(self._curve.derivative())

    def segment_means(self) -> Floats:
        """Return each segment's integral between its breaks, over their distance."""
        t, weights = self._curve.quadrature("segment_means()")
        segments = np.repeat(np.arange(len(t)), len(weights))
        values = self._curve.pieces.values(segments, t.ravel())
        return squeeze_channels(weights @ values.reshape(*t.shape, -1))

    def to_ppoly(self) -> PPoly:
        """Return a ``scipy.interpolate.PPoly`` on the numbers of :attr:`polynomials`.

        It extrapolates as this model does, but gives NaN in place of an error.
        """
        curve = self._curve
        pieces = curve.newton("to_ppoly()")
        start, end = curve.first[0], curve.last[-1]
        knots = np.r_[start, curve.edges, np.nextafter(end, np.inf)]
        segments, origins = np.arange(len(self.degrees)), knots[:-1]
        kept = TAIL_TERMS.get(curve.extrapolation)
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
        return PPoly(coefficients, knots, extrapolate=curve.extrapolation != "error")

    def to_frame(self) -> pd.DataFrame:
        """Return a pandas frame with a row per segment.

        ``start`` and ``end`` are its breaks, ``samples`` counts its distinct times,
        and ``rss`` is its cost. ``coefficients`` ascend in powers of
        ``(t - origin) / unit``; these three are left out for other function families.
        Under ``continuity``, ``is_jump`` tells whether it starts with a jump.
        """
        curve = self._curve
        bounds = curve.axis.decode(curve.bounds)
        columns = {
            "start": bounds[:-1],
            "end": bounds[1:],
            "samples": curve.lengths,
            "degree": self.degrees,
        }
        if curve.is_kink is not None:
            columns["is_jump"] = np.r_[False, curve.is_jump]
        if curve.is_polynomial:
            units = readable_units(curve.last - curve.first)
            if curve.axis.kind != "number":
                units = units.clip(1e-11, 1)  # whole nanoseconds
            powers = curve.powers("to_frame()", curve.first, units)
            columns["coefficients"] = [squeeze_channels(terms) for terms in powers]
            columns["origin"] = curve.axis.decode(curve.first)
            columns["unit"] = curve.axis.decode_lengths(units)
        return pd.DataFrame({**columns, "rss": curve.rss}).rename_axis("segment")

    def to_dict(self) -> dict[str, Any]:
        """Return the model as JSON-safe data, which every later release can read."""
        return curve_as_json(self._curve)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a model from :meth:`to_dict`; a ``ValueError`` if it is damaged."""
        return cls(curve_from_json(data))

    def __str__(self) -> str:
        return describe(self._curve)

    def __repr__(self) -> str:
        segments, dofs = len(self.degrees), self._curve.dofs
        note = self._note and f", {self._note}"
        return f"<PiecewisePolynomial: {segments} segment(s), {dofs} dof(s){note}>"

    def _repr_html_(self) -> str:
        return model_table(self._curve, repr(self).strip("<>"))

    def __getstate__(self) -> dict[str, Any]:
        return dump_curve(self._curve)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self)["_curve"] = load_curve(state)


def curve_of(model: PiecewisePolynomial) -> Curve:
    """The package's own view of a model, which adds nothing to the public one."""
    return model._curve
