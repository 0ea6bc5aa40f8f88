"""xarray's objects as pandas ones, with a row for each time."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np


class Variables(NamedTuple):
    """A Dataset's data variables, with a column for each of their series."""

    frame: Any
    positions: dict[Any, list[int]]  # of each variable's columns
    coordinates: dict[Any, Any]  # those with a value for each row


def array_as_pandas(array: Any) -> Any:
    """Return a 1-D DataArray as a Series, and a 2-D one as a DataFrame."""
    import pandas as pd

    dimension, index = _time_index(array, array.dims)
    if array.ndim == 1:
        return pd.Series(_values(array), index, name=array.name)
    return array.transpose(dimension, ...).to_pandas().set_axis(index)


def variables_of(dataset: Any) -> Variables | None:
    """Return the variables along time, if any. Other dimensions become columns."""
    import pandas as pd

    dimensions = max((one.dims for one in dataset.values()), key=len, default=())
    if not dimensions:
        return None
    dimension, index = _time_index(dataset, dimensions)
    labels: list[Any] = []
    columns: list[Any] = []
    positions = {}
    for name, array in dataset.data_vars.items():
        if dimension not in array.dims:
            continue
        array, first = array.transpose(dimension, ...), len(columns)
        places = list(product(*map(array.get_index, array.dims[1:])))
        if array.ndim == 1:
            columns.append(_values(array))
        else:
            columns += list(array.to_numpy().reshape(len(index), len(places)).T)
        labels += [
            f"{name}[{', '.join(map(str, place))}]" if len(places) > 1 else name
            for place in places
        ]
        positions[name] = list(range(first, len(columns)))
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(index)
    coordinates = {
        name: one for name, one in dataset.coords.items() if one.dims == (dimension,)
    }
    return Variables(frame.set_axis(labels, axis="columns"), positions, coordinates)


def _time_index(data: Any, dimensions: tuple[Any, ...]) -> tuple[Any, Any]:
    """Return which dimension is time, by default the first, and an index of it."""
    first = dimensions[0]
    lines = {
        name: one
        for name, one in data.coords.items()
        if one.ndim == 1 and one.dims[0] in dimensions
    }
    dated = [
        name for name, one in lines.items() if one.dtype.kind in "Mm" or name == "time"
    ]
    along_first = [name for name, one in lines.items() if one.dims == (first,)]
    if len(dated) > 1:  # such as the day beside the time
        dated = [name for name in dated if name in dimensions] or dated
    candidates = dated or along_first
    if first in candidates or len(candidates) != 1:
        return first, data.get_index(first)
    name = candidates[0]
    (dimension,) = lines[name].dims
    return dimension, _index(lines[name]).rename(name)


def _index(line: Any) -> Any:
    """Return a 1-D DataArray's values as an index, which unlike NumPy keeps a zone."""
    index = line.to_index()
    return index.get_level_values(line.name) if line.name in index.names else index


def _values(line: Any) -> Any:
    """Return a 1-D DataArray's values, in pandas' own type where they have one."""
    return line.to_numpy() if isinstance(line.dtype, np.dtype) else _index(line).array
