"""Known breaks among the samples, and the least model that has them."""

from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Ints
from .segmentation import Segmentation
from .settings import Settings

# Those of a free piece, which never interpolates.
SAMPLES_OF_A_LINE = 3


class KnownBreaks(NamedTuple):
    starts: Ints
    times: Floats

    @classmethod
    def among(cls, t: Floats, settings: Settings) -> Self:
        """Part of a series may lack some. Of several in one gap, the last counts."""
        times = np.array(settings.known_breakpoints, float)
        if not len(times):
            return cls(np.empty(0, np.intp), times)
        starts = t.searchsorted(times)
        counts = (starts > 0) & (starts < np.append(starts[1:], len(t)))
        return cls(starts[counts], times[counts])


def simplest_on(t: Floats, settings: Settings, fewest_dofs: int = 1) -> Segmentation:
    """The model of the largest penalties, or that with lines where it has constants."""
    known = KnownBreaks.among(t, settings)
    starts = np.append(0, known.starts)
    knots = None if settings.continuity == "none" else np.append(np.nan, known.times)
    wanted = min(2 if len(known.starts) else fewest_dofs, settings.max_dofs(len(t)))
    if settings.has_given_degrees:
        if settings.n_segments == len(starts):
            return Segmentation(starts, settings.given_dofs(len(starts)), knots)
        wanted = settings.min_degree + 1
    return Segmentation(starts, _most_dofs(t, known, settings).clip(max=wanted), knots)


def _most_dofs(t: Floats, known: KnownBreaks, settings: Settings) -> Ints:
    """The most dofs for which each stretch between known breaks has the points."""
    points = np.diff(known.starts, prepend=0, append=len(t))
    if settings.continuity == "none":
        return np.maximum(points - 1, 1)
    points[1:] += known.times < t[known.starts]
    points[0] += starts_with_a_lone_sample(t, settings)
    return points


def starts_with_a_lone_sample(t: Floats, settings: Settings) -> bool:
    """Whether joined pieces begin with a line from one sample to a known kink. It meets
    that sample whatever follows, if the next stretch fixes the kink by itself."""
    is_chosen = settings.max_degree > 0 and not settings.has_given_degrees
    if settings.continuity != "joined" or not is_chosen:
        return False
    starts = np.append(KnownBreaks.among(t, settings).starts, len(t))
    return bool(len(starts) > 1 and starts[0] == 1 and starts[1] > 2)


def dofs_beside_known(size: int, settings: Settings) -> int:
    """The fewest of a segment at a known break: a line's, unless they are given."""
    if settings.has_given_degrees:
        return settings.min_degree + 1
    return min(2, settings.max_dofs(size))


def fewest_beside_known(size: int, settings: Settings) -> int:
    """The samples of a segment at a known break, unless it is a whole stretch."""
    may_jump = settings.continuity != "joined" and dofs_beside_known(size, settings) > 1
    return max(settings.min_segment_length, SAMPLES_OF_A_LINE * may_jump)


def check_room(t: Floats, settings: Settings) -> None:
    """Refuse bounds on the model that its known breaks cannot keep."""
    count, known = settings.n_segments, KnownBreaks.among(t, settings)
    if not len(known.starts):
        return
    if settings.has_given_degrees:
        wanted = np.maximum(simplest_on(t, settings).dofs, settings.min_degree + 1)
        if (_most_dofs(t, known, settings) < wanted).any():
            raise ValueError(
                "A stretch between these known_breakpoints has too few distinct times "
                "for its degrees. Lower those, or leave out a break."
            )
    if settings.nu_total is not None:
        needed = simplest_on(t, settings).total_dofs
        if settings.nu_total < needed:
            raise ValueError(
                f"nu_total={settings.nu_total} does not work with these "
                f"known_breakpoints, whose segments need {needed} dofs. Raise it."
            )
    if count is not None and count > (most := _most_segments(t, known, settings)):
        raise ValueError(
            f"{settings.count_name} does not work with these known_breakpoints, which "
            f"leave room for {most} segments. Ask for fewer, or a lower "
            "min_segment_length."
        )


def _most_segments(t: Floats, known: KnownBreaks, settings: Settings) -> int:
    least = settings.min_segment_length
    lengths = np.diff(known.starts, prepend=0, append=len(t))
    # The samples that each stretch's first and last segment need.
    first, last = np.full((2, len(lengths)), least)
    first[1:] = last[:-1] = fewest_beside_known(len(t), settings)
    if dofs_beside_known(len(t), settings) > 1:
        first[1:] = np.maximum(first[1:], 1 + (known.times == t[known.starts]))
    spare = lengths - first - last
    return int(np.where(spare < 0, 1, 2 + spare // least).sum())
