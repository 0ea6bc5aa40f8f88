"""The parts of `Estimates` as nested lists of Python's own numbers, and back.

The order of the records' fields is part of the stored format.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._results import Curve
from .blend import Blend, Component
from .bridges import Bridges
from .continuation import Continuation
from .drift import Drift
from .end import End
from .estimates import DIRECTIONS, Parts
from .growth import CycleFactor, Growth
from .processes import Process
from .tangent import Trust
from .track import Units


def parts_as_lists(parts: Parts) -> Parts:
    return {name: _plain(channels) for name, channels in sorted(parts.items())}


def parts_from_lists(lists: Parts) -> Parts:
    return {
        name: [READERS[name.split()[0]](*fields) for fields in channels]
        for name, channels in lists.items()
    }


def lists_of_version_3(stored: list[Any], curve: Curve) -> Parts:
    """The lists of today's format, for a forecast that begins right after the model."""
    ends, blends = stored
    lists: Parts = {"blends": blends} if blends else {}
    for side, direction in enumerate(DIRECTIONS if ends else ()):
        lists[f"ends {direction}"] = own = [channel[side] for channel in ends]
        start = direction * float(curve.bounds[-side])
        lists[f"continuations {direction}"] = [[start] for _ in own]
    return lists


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return np.asarray(value).tolist()


def _bridges(*arrays: Any) -> Bridges:
    *by_end, steps = (np.array(one, float) for one in arrays)
    times, levels, bends, widths = (one.reshape(-1, 2) for one in by_end)
    return Bridges(times, levels, bends, widths, steps)


def _blend(beside: Any, alone: Any, kept: list[int]) -> Blend:
    return Blend(_component(*beside), _component(*alone), kept)


def _component(share: float, process: Any, ratio: float, noise: float) -> Component:
    return Component(share, Process(*process), ratio, noise)


def _end(
    direction: int, time: float, units: Any, drift: Any, trust: Any, growth: Any = None
) -> End:
    forecaster = Units(*units), _drift(*drift), Trust(*trust)
    return End(direction, time, *forecaster, growth and _growth(*growth))


def _growth(share: float, units: Any, drift: Any, offset: float, cycle: Any) -> Growth:
    factor = CycleFactor(np.array(cycle[0], float), *cycle[1:])
    return Growth(share, Units(*units), _drift(*drift), offset, factor)


def _drift(processes: Any, fading: float, level: float, *arrays: Any) -> Drift:
    processes = [Process(*one) for one in processes]
    return Drift(processes, fading, level, *map(np.array, arrays))


READERS: dict[str, Callable[..., Any]] = {
    "bridges": _bridges,
    "blends": _blend,
    "continuations": Continuation,
    "ends": _end,
}
