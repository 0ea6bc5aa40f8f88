"""The fitted function as plain fields, and its assembly from a segmentation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from .._common import Floats, Frozen, Ints, Mask, Samples
from .._inputs import TimeAxis, describe_rows
from .._kernels import locate
from .._solvers import NewtonPieces, Pieces, Segmentation, Settings, family_for

# Beyond the data these modes keep so many Taylor terms. "zero" is only ever the
# derivative of "constant".
TAIL_TERMS = {"linear": 2, "constant": 1, "zero": 0}
NUMBERS = TimeAxis()
DERIVED_EXTRAPOLATION = {"linear": "constant", "constant": "zero"}


@dataclass(frozen=True, eq=False)
class Curve(Frozen):
    """What a `PiecewisePolynomial` holds, for the rest of the package to read."""

    pieces: Pieces
    degrees: Ints
    changepoints: Ints  # the caller's rows
    first: Floats  # the time of each segment's first sample, and of its last
    last: Floats
    breaks: Floats
    lengths: Ints  # in samples
    rss: Floats
    axis: TimeAxis
    extrapolation: str
    is_kink: Mask | None = None  # by break, under continuity
    is_known: Mask | None = None  # by break, if any was given
    noise_dofs: int = 0  # of each segment, beyond those of its function

    @property
    def n_channels(self) -> int:
        return self.pieces.n_channels

    @property
    def is_polynomial(self) -> bool:
        return isinstance(self.pieces, NewtonPieces)

    @property
    def is_jump(self) -> Mask:
        return (
            np.ones(len(self.breaks), bool) if self.is_kink is None else ~self.is_kink
        )

    @property
    def is_found(self) -> Mask:
        return (
            np.ones(len(self.breaks), bool) if self.is_known is None else ~self.is_known
        )

    @property
    def segmentation(self) -> Segmentation:
        starts, knots = np.cumsum(self.lengths) - self.lengths, None
        if self.is_kink is not None:
            knots = np.r_[np.nan, np.where(self.is_kink, self.breaks, np.nan)]
        return Segmentation(starts, self.degrees + 1, knots)

    @property
    def dofs(self) -> int:
        """All that the penalty counted. Under continuity, a known place is no dof."""
        given = 0 if self.is_kink is None else int(np.sum(~self.is_found))
        of_noise = self.noise_dofs * len(self.degrees)
        jumps = 0 if self.is_kink is None else int(np.sum(self.is_jump))
        return sum(self.degrees.tolist()) + len(self.degrees) + jumps + of_noise - given

    @property
    def extents(self) -> tuple[Floats, Floats]:
        """The times between which each piece is fitted: its samples, and its knots."""
        if self.is_kink is None:
            return self.first, self.last
        lows, highs = np.where(
            self.is_kink, self.breaks, [self.first[1:], self.last[:-1]]
        )
        return np.r_[self.first[0], lows], np.r_[highs, self.last[-1]]

    def derivative(self) -> Self:
        mode = self.extrapolation
        return replace(
            self,
            degrees=np.maximum(self.degrees - 1, 0),
            pieces=self.newton("derivative()").derivative(),
            extrapolation=DERIVED_EXTRAPOLATION.get(mode, mode),
            is_kink=None,
            noise_dofs=0,
        )

    @property
    def bounds(self) -> Floats:
        return np.r_[self.first[0], self.breaks, self.last[-1]]

    @property
    def edges(self) -> Floats:
        """Where each later segment begins. A sample on a break stays in its own."""
        return np.maximum(self.breaks, np.nextafter(self.last[:-1], np.inf))

    def segments_at(self, t: Floats) -> Ints:
        if self.extrapolation == "error" and (outside := self.outside(t)).any():
            start, end = self.axis.format(self.bounds[[0, -1]])
            raise ValueError(
                f"The time lies outside the fitted range, {start} to {end}, "
                f"{describe_rows(outside)}. Set extrapolation to 'auto', 'continue', "
                "'linear' or 'constant' to allow that."
            )
        return locate(self.edges, t)

    def outside(self, t: Floats) -> Mask:
        return (t < self.first[0]) | (t > self.last[-1])

    def values(self, t: Floats) -> Floats:
        """The function at the solver's times, as (times, channels)."""
        segments, kept = self.segments_at(t), TAIL_TERMS.get(self.extrapolation)
        if kept is None:
            values = self.pieces.values(segments, t)
        else:
            nearest, outside = t.clip(self.first[0], self.last[-1]), self.outside(t)
            values = self.pieces.values(segments, nearest)
            if kept == 0:
                values[outside] = 0
            elif kept == 2:
                slopes = self.pieces.slopes(segments[outside], nearest[outside])
                values[outside] += slopes * (t - nearest)[outside, np.newaxis]
        values[np.isnan(t)] = np.nan
        return values

    def slopes(self, t: Floats) -> Floats:
        if self.is_polynomial:
            return self.derivative().values(t)
        segments, kept = self.segments_at(t), TAIL_TERMS.get(self.extrapolation)
        at = t if kept is None else t.clip(self.first[0], self.last[-1])
        slopes = self.pieces.slopes(segments, at)
        if kept == 1:
            slopes[self.outside(t)] = 0
        return slopes

    def newton(self, member: str) -> NewtonPieces:
        if not isinstance(self.pieces, NewtonPieces):
            raise TypeError(
                f"{member} needs polynomial segments, and this segment_model fitted "
                "other functions. The model can still be called and pickled."
            )
        return self.pieces

    def quadrature(self, member: str) -> tuple[Floats, Floats]:
        """Times by segment, and weights that give its mean between its breaks."""
        most_dofs = int(self.newton(member).dofs.max())
        points, weights = legendre.leggauss(most_dofs // 2 + 1)
        offsets = np.outer(np.diff(self.bounds), (points + 1) / 2)
        return self.bounds[:-1, np.newaxis] + offsets, weights / 2

    def powers(self, member: str, origins: Floats, units: Floats) -> list[Floats]:
        """Each segment's (power, channel) coefficients, without the padding."""
        pieces = self.newton(member)
        powers = pieces.powers(np.arange(len(origins)), origins, units)
        return [terms[:dofs] for terms, dofs in zip(powers, pieces.dofs, strict=True)]


@dataclass(frozen=True)
class CurveAt:
    """What a curve says of some times, a row for each."""

    curve: Curve
    t: Floats

    def segment(self) -> Ints:
        return self.curve.segments_at(self.t)

    def degree(self) -> Ints:
        return self.curve.degrees[self.segment()]

    def time_since_change(self) -> Floats:
        return self.t - self.curve.bounds[self.segment()]

    def jump(self) -> Floats:
        pieces, breaks = self.curve.pieces, self.curve.breaks
        before = np.arange(len(breaks))
        steps = pieces.values(before + 1, breaks) - pieces.values(before, breaks)
        steps[~self.curve.is_jump] = 0
        return np.vstack([np.zeros(pieces.n_channels), steps])[self.segment()]

    def trend(self) -> Floats:
        return self.curve.values(self.t)

    def slope(self) -> Floats:
        return self.curve.slopes(self.t)


def assemble_curve(
    samples: Samples,
    segmentation: Segmentation,
    settings: Settings,
    axis: TimeAxis = NUMBERS,
) -> Curve:
    """The fitted function of samples in the caller's units, on these segments."""
    t, (starts, _, knots) = samples.t, segmentation
    family = family_for(samples, settings)
    lengths = segmentation.lengths(len(t))
    first, last = t[starts], t[starts + lengths - 1]
    first[0], last[-1] = samples.ends
    pieces, rss = family.without_noise_model().fit(segmentation)
    is_kink = None if knots is None else ~np.isnan(knots[1:])
    known = family.known.starts
    return Curve(
        pieces=pieces,
        degrees=segmentation.dofs - 1,
        changepoints=samples.first_rows[starts[1:]],
        first=first,
        last=last,
        breaks=family.breaks(segmentation, pieces),
        lengths=lengths,
        rss=rss,
        axis=axis,
        extrapolation=settings.extrapolation,
        is_kink=is_kink,
        is_known=np.isin(starts[1:], known) if len(known) else None,
        noise_dofs=family.noise_dofs,
    )


def squeeze_channels(values: Floats) -> Floats:
    """Drop the last axis if it holds a single channel."""
    return values[..., 0] if values.shape[-1] == 1 else values
