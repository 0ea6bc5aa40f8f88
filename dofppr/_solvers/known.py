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
        assert settings.known_breakpoints is None, "they are not yet on the time axis"
        times = np.array(settings.known_times, float)
        if not len(times):
            return cls(np.empty(0, np.intp), times)
        starts = t.searchsorted(times)
        counts = (starts > 0) & (starts < np.append(starts[1:], len(t)))
        return cls(starts[counts], times[counts])


def simplest_on(t: Floats, settings: Settings, fewest_dofs: int = 1) -> Segmentation:
    """The model of the largest penalties, or that with lines where it has constants."""
    known = KnownBreaks.among(t, settings)
    starts = np.append(0, known.starts)
    points = np.append(known.starts, len(t)) - starts
    knots = None
    if settings.continuity == "none":
        points -= 1
    else:
        knots = np.append(np.nan, known.times)
        points[1:] += known.times < t[known.starts]
        points[0] += starts_with_a_lone_sample(t, settings)
    wanted = 2 if len(known.starts) else fewest_dofs
    return Segmentation(
        starts, points.clip(1, min(wanted, settings.max_dofs(len(t)))), knots
    )


def starts_with_a_lone_sample(t: Floats, settings: Settings) -> bool:
    """Whether joined pieces begin with a line from one sample to a known kink. It meets
    that sample whatever follows, if the next stretch fixes the kink by itself."""
    if settings.continuity != "joined" or settings.max_degree == 0:
        return False
    starts = np.append(KnownBreaks.among(t, settings).starts, len(t))
    return bool(len(starts) > 1 and starts[0] == 1 and starts[1] > 2)


def fewest_beside_known(size: int, settings: Settings) -> int:
    """The samples of a segment at a known break, unless it is a whole stretch."""
    may_jump = settings.continuity != "joined" and settings.max_dofs(size) > 1
    return max(settings.min_segment_length, SAMPLES_OF_A_LINE * may_jump)


def check_room(t: Floats, settings: Settings) -> None:
    """Refuse bounds on the model that its known breaks cannot keep."""
    count, known = settings.n_segments, KnownBreaks.among(t, settings)
    if not len(known.starts):
        return
    if settings.nu_total is not None:
        needed = simplest_on(t, settings).total_dofs
        if settings.nu_total < needed:
            raise ValueError(
                f"nu_total={settings.nu_total} does not work with these "
                f"known_breakpoints, whose segments need {needed} dofs. Raise it."
            )
    if count is not None and count > (most := _most_segments(t, known, settings)):
        raise ValueError(
            f"n_segments={count} does not work with these known_breakpoints, which "
            f"leave room for {most} segments. Lower it, or min_segment_length."
        )


def _most_segments(t: Floats, known: KnownBreaks, settings: Settings) -> int:
    least, has_lines = settings.min_segment_length, settings.max_dofs(len(t)) > 1
    lengths = np.diff(known.starts, prepend=0, append=len(t))
    # The samples that each stretch's first and last segment need.
    first, last = np.full((2, len(lengths)), least)
    first[1:] = last[:-1] = fewest_beside_known(len(t), settings)
    if has_lines:
        first[1:] = np.maximum(first[1:], 1 + (known.times == t[known.starts]))
    spare = lengths - first - last
    return int(np.where(spare < 0, 1, 2 + spare // least).sum())
