"""What a fit keeps for new times. The fields are part of the stored format."""

from typing import Any, NamedTuple, Self

import numpy as np

from .._results import Curve
from .blend import Blend, Component, fit_blend
from .drift import Drift
from .end import End, fit_ends
from .processes import Process
from .tangent import Trust
from .track import Track, Units


class Estimates(NamedTuple):
    """Each channel's ends and blend; empty without the option that asks for them."""

    ends: list[list[End]]
    blends: list[Blend]

    def as_lists(self) -> list[Any]:
        """Return the fields as nested lists of Python's own numbers."""
        return _plain(self)

    @classmethod
    def from_lists(cls, lists: list[Any]) -> Self:
        ends, blends = lists
        return cls(
            [[_end(*one) for one in channel] for channel in ends],
            [Blend(_component(*a), _component(*b), kept) for a, b, kept in blends],
        )


NO_ESTIMATES = Estimates([], [])


def estimate(
    tracks: list[Track], curve: Curve, forecasts: bool, follows: bool
) -> Estimates:
    """The forecasts at both ends and the blends, as far as they are asked for."""
    return Estimates(
        [fit_ends(track, curve) for track in tracks if forecasts],
        [fit_blend(track, curve) for track in tracks if follows],
    )


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return np.asarray(value).tolist()


def _end(direction: int, time: float, units: Any, drift: Any, trust: Any) -> End:
    processes, fading, level, *arrays = drift
    processes = [Process(*one) for one in processes]
    drift = Drift(processes, fading, level, *map(np.array, arrays))
    return End(direction, time, Units(*units), drift, Trust(*trust))


def _component(share: float, process: Any, ratio: float, noise: float) -> Component:
    return Component(share, Process(*process), ratio, noise)
