"""From the caller's known breaks to times on a series' axis."""

from dataclasses import replace

import numpy as np

from .._common import Data, Floats
from .._inputs import KINDS, Dates, TimeAxis, is_single_value, read_times
from .._solvers import Settings, check_room
from .options import Options

# Rounding explains at most this share of a gap.
SNAP = 0.05


def with_known_breaks(options: Options, t: Floats, axis: TimeAxis) -> Settings:
    """The settings with the known breaks on the axis; an error if those do not fit
    among the samples' times `t`."""
    settings, times = options.settings, known_times(options, t, axis)
    if not (count := len(times)):
        return settings
    settings = replace(settings, known_breakpoints=tuple(times.tolist()))
    starts = t.searchsorted(times)
    is_ahead = starts == len(t)
    is_outside = (starts == 0) | (is_ahead & (not options.may_grow))
    if is_outside.any():
        first, last = axis.format(t[[0, -1]])
        raise ValueError(
            f"known_breakpoints holds {axis.format(times[is_outside])[0]}, outside the "
            f"data: a break must lie after the first time, {first}, and not after the "
            f"last, {last}. Pass times, not row positions, or leave it out. Only "
            "partial_fit takes a break that is still ahead."
        )
    if len(close := np.flatnonzero((np.diff(starts) == 0) & ~is_ahead[1:])):
        one, other = axis.format(times[close[0] :][:2])
        raise ValueError(
            f"known_breakpoints holds {one} and {other}, with no sample between them. "
            "Leave out one of them."
        )
    if settings.n_segments is not None:
        if settings.n_segments <= count:
            raise ValueError(
                f"{settings.count_name} does not work with {count} known_breakpoints, "
                f"since it counts their segments too. Ask for {count + 1} or more."
            )
        breaks_ahead = int(is_ahead.sum())
        settings = replace(settings, n_segments=settings.n_segments - breaks_ahead)
    if settings.continuity == "joined" and settings.max_degree == 0:
        raise ValueError(
            "known_breakpoints does not work with continuity='joined' and "
            "max_degree=0, which leave one constant. Raise max_degree, or set "
            "continuity='none' for steps."
        )
    check_room(t, settings)
    return settings


def known_times(options: Options, t: Floats, axis: TimeAxis) -> Floats:
    """The breaks that the caller has spelled, on the axis of the samples' times `t`."""
    if options.known_breakpoints is None:
        return np.empty(0)
    times = _read(options.known_breakpoints, axis)
    return _snapped(times, t) if axis.kind == "number" else times


def _snapped(times: Floats, t: Floats) -> Floats:
    """The breaks, moved back onto any sample that only rounding puts before them."""
    before = (t.searchsorted(times) - 1).clip(0)
    gaps = np.diff(t, append=np.inf)
    nearest = np.minimum(gaps, np.roll(gaps, 1))[before]
    # Times that were added up, as by `arange`, have each step's rounding in them.
    size = max(abs(t[0]), abs(t[-1]))
    rounding = size * (len(t) * _precision(t) + _precision(times))
    is_near = (t[before] < times) & (
        times - t[before] <= np.minimum(rounding, SNAP * nearest)
    )
    return np.where(is_near, t[before], times)


def _precision(values: Floats) -> float:
    """The machine epsilon of float32 if the values were rounded to that type, and else
    of float64."""
    with np.errstate(over="ignore"):
        is_single = (values.astype(np.float32) == values).all()
    is_round = not (values % 2.0**-6).any()  # as whole numbers are, in any type
    return float(np.finfo(np.float32 if is_single and not is_round else float).eps)


def _read(given: Data, axis: TimeAxis) -> Floats:
    """The caller's `known_breakpoints` as the solver's times, ascending."""
    given = [given] if is_single_value(given) else given
    if not len(given):
        return np.empty(0)
    column = read_times(given, "known_breakpoints", axis.text_format)
    if column.missing.any():
        raise ValueError("known_breakpoints holds a missing value. Leave it out.")
    times = column.present
    if not isinstance(times, Dates) and times.dtype == bool:
        raise ValueError("known_breakpoints must hold times, not a mask. Pass t[mask].")
    kind = times.kind if isinstance(times, Dates) else "number"
    if kind != axis.kind:
        raise ValueError(
            f"known_breakpoints holds {KINDS[kind]}, but the times are "
            f"{KINDS[axis.kind]}. Spell the breaks as the times are."
        )
    return np.sort(axis.encode(column))
