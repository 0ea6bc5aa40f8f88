"""One way in for lists, arrays, series and frames: as columns, and perhaps an index."""

import sys
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import issparse

from .._common import Data, Floats
from .columns import Column, read_number_column, read_time_column


class Table:
    """The columns of a caller's argument. Only those asked for are converted."""

    def __init__(self, data: Data, name: str) -> None:
        self.name = name
        self.labels: list[Any] | None = None
        self.shape: tuple[int, ...]
        self._columns: list[Any]
        if data is None or issparse(data):
            raise TypeError(
                f"{name} must be a dense array, series or frame; got "
                + ("None." if data is None else "sparse data. Use .toarray().")
            )
        given, xr = data, sys.modules.get("xarray")
        self._variables: dict[Any, list[int]] = {}
        self._coordinates: dict[Any, Any] = {}
        if xr and isinstance(data, xr.Dataset) and (found := _dataset_variables(data)):
            data, self._variables, self._coordinates = found
        data = as_known_container(data)
        has_index = hasattr(given, "dims") or isinstance(
            given, pd.Series | pd.DataFrame
        )
        self.index: Any = getattr(data, "index", None) if has_index else None
        native = data
        if not isinstance(data, np.ndarray | list | tuple | range):
            native = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(native, nw.LazyFrame):
            raise TypeError(f"{name} is a lazy frame. Collect it first.")
        if isinstance(native, nw.DataFrame):
            self.labels = list(native.columns)
            self._columns, self.shape = list(native.iter_columns()), native.shape
        elif isinstance(native, nw.Series):
            self._columns, self.shape = [native], (len(native),)
        else:
            array = as_array(data, name)
            self._columns = [array] if array.ndim == 1 else list(array.T)
            self.shape = array.shape
        if not self._columns:
            raise ValueError(
                f"{name} has 0 feature(s) (shape={self.shape}) while a minimum of 1 "
                "is required."
            )
        # scikit-learn takes names from a frame, and otherwise only the shape.
        self.as_seen_by_sklearn = (
            np.empty((0, self.width)) if self.labels is None else data
        )

    @property
    def width(self) -> int:
        return len(self._columns)

    @property
    def levels(self) -> list[Any]:
        """The names of the index's levels, and of a Dataset's further coordinates."""
        return [] if self.index is None else [*self.index.names, *self._coordinates]

    def level(self, name: Any) -> Any:
        """The values of the level or coordinate with this name."""
        if name in self.index.names:
            return self.index.get_level_values(name)
        return self._coordinates[name]

    @property
    def is_indexed_signal(self) -> bool:
        """Whether this is a series of numbers with an index that may be their times."""
        is_series = self.index is not None and len(self.shape) == 1
        return is_series and self._columns[0].to_native().dtype.kind in "biuf"

    def positions(self, keys: Any, parameter: str) -> list[int]:
        """Find one column, or a list of them. A Dataset's variable may be several."""
        several = isinstance(keys, list | tuple | range) or np.ndim(keys) == 1
        positions = []
        for key in keys if several else [keys]:
            if isinstance(key, str) and key in self._variables:
                positions += self._variables[key]
            else:
                positions.append(self.position(key, parameter))
        return positions

    def position(self, key: object, parameter: str) -> int:
        """Find a column by its position (an integer) or its name (a string)."""
        if isinstance(key, str):
            if key in self._coordinates:
                raise ValueError(
                    f"{parameter}={key!r} is a coordinate of {self.name}. Make it a "
                    "data variable first, as with reset_coords."
                )
            if self.labels is None or key not in self.labels:
                found = f"the columns {self.labels}" if self.labels else "no names"
                raise ValueError(
                    f"{parameter}={key!r} is not a column of {self.name}, which has "
                    f"{found}. Give one of its names or a position."
                )
            return self.labels.index(key)
        if isinstance(key, bool) or not isinstance(key, Integral):
            raise ValueError(f"{parameter} must be a position or a name; got {key!r}.")
        if not -self.width <= int(key) < self.width:
            raise ValueError(
                f"{parameter}={key} is out of range: {self.name} has {self.width} "
                "feature(s)."
            )
        return int(key) % self.width

    def is_categorical(self, position: int) -> bool:
        column = self._columns[position]
        is_series = isinstance(column, nw.Series)
        return is_series and column.dtype in (nw.Categorical, nw.Enum)

    def is_boolean(self, position: int) -> bool:
        column = self._columns[position]
        return bool(
            column.dtype == (nw.Boolean if isinstance(column, nw.Series) else bool)
        )

    def may_hold_text(self, position: int) -> bool:
        column = self._columns[position]
        if isinstance(column, nw.Series):
            return column.dtype in (nw.String, nw.Object)
        return column.dtype.kind in "USTO"

    def values(self, position: int) -> list[Any]:
        """A column's entries as they are."""
        column = self._columns[position]
        return column.to_list() if isinstance(column, nw.Series) else column.tolist()

    def has_plain_times(self, position: int | None) -> bool:
        """Whether a column, or for None the index, holds numbers or dates, not text."""
        if position is None:
            return all(
                self.index.get_level_values(level).dtype.kind != "O"
                for level in range(self.index.nlevels)
            )
        column = self._columns[position]
        if not isinstance(column, nw.Series):
            return column.dtype.kind in "biufmM"
        return column.dtype.is_numeric() or column.dtype.is_temporal()

    def times(
        self, position: int, text_format: str | None = None, name: str = ""
    ) -> Column:
        return read_time_column(self._columns[position], name or self.name, text_format)

    def numbers(self, positions: list[int] | None = None, name: str = "") -> Floats:
        """Columns as a new 2-D float array, with NaN where an entry is missing."""
        chosen = range(self.width) if positions is None else positions
        result = np.empty((self.shape[0], len(chosen)))
        for index, position in enumerate(chosen):
            column = read_number_column(self._columns[position], name or self.name)
            if column.missing.any():
                result[column.missing, index] = np.nan
                result[~column.missing, index] = column.present
            else:
                result[:, index] = column.present
        return result


def read_times(data: Data, name: str, text_format: str | None = None) -> Column:
    table = Table(data, name)
    if table.width != 1:
        raise ValueError(f"{name} must be 1-D or one column; got shape {table.shape}.")
    return table.times(0, text_format)


def is_single_value(data: Data) -> bool:
    if data is None:
        return False
    if hasattr(data, "__array__") and not hasattr(data, "__len__"):
        return np.asarray(data).ndim == 0
    is_sized = hasattr(data, "__len__") and getattr(data, "ndim", None) != 0
    return isinstance(data, str | bytes) or not is_sized


def as_known_container(data: Data) -> Data:
    """Containers that narwhals does not know, as their nearest kin that it does.

    NumPy would drop their zones, their coordinates and their exact integers.
    """
    pa, xr = map(sys.modules.get, ("pyarrow", "xarray"))
    if isinstance(data, pd.Index) and data.nlevels == 1:
        return data.to_series(index=pd.RangeIndex(len(data)))
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return pd.Series(data)
    if pa and isinstance(data, pa.Array):
        return pa.chunked_array([data])
    if pa and isinstance(data, pa.RecordBatch):
        return pa.Table.from_batches([data])
    if xr and isinstance(data, xr.Dataset):
        return data.to_dataframe()
    if xr and isinstance(data, xr.DataArray) and data.ndim in (1, 2):
        return _data_array_as_pandas(data)
    return data


def as_array(data: Data, name: str) -> NDArray[Any]:
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length.") from error
    if isinstance(data, list | tuple) and (
        array.dtype.kind == "U"
        or (array.dtype.kind == "f" and (np.abs(array) > 2**53).any())
    ):
        # NumPy would turn numbers beside strings into text, and round long integers
        # beside floats.
        array = np.array(data, dtype=object)
    if array.ndim not in (1, 2):
        raise ValueError(
            f"{name} must be a 1-D or 2-D array, series or frame; got "
            f"{type(data).__name__} of shape {array.shape}."
        )
    return np.asarray(array) if isinstance(array, np.matrix) else array


class _Variables(NamedTuple):
    """A Dataset's data variables, with a column for each of their series."""

    frame: pd.DataFrame
    positions: dict[Any, list[int]]  # of each variable's columns
    coordinates: dict[Any, Any]  # the coordinates along time


def _data_array_as_pandas(array: Any) -> Any:
    """A Series from a 1-D DataArray, or a DataFrame from a 2-D one; a row per time."""
    dimension, index = _time_index(array, array.dims)
    if array.ndim == 1:
        return pd.Series(_line_values(array), index, name=array.name)
    return array.transpose(dimension, ...).to_pandas().set_axis(index)


def _dataset_variables(dataset: Any) -> _Variables | None:
    """A Dataset's variables along time, if any. Other dimensions become columns."""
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
            columns.append(_line_values(array))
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
    return _Variables(frame.set_axis(labels, axis="columns"), positions, coordinates)


def _time_index(data: Any, dimensions: tuple[Any, ...]) -> tuple[Any, Any]:
    """The time dimension of an xarray object, by default the first, and its index."""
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
    return dimension, _line_index(lines[name]).rename(name)


def _line_index(line: Any) -> Any:
    """A 1-D DataArray's values as an index, which unlike NumPy keeps a zone."""
    index = line.to_index()
    return index.get_level_values(line.name) if line.name in index.names else index


def _line_values(line: Any) -> Any:
    """A 1-D DataArray's values, in pandas' own type where they have one."""
    return (
        line.to_numpy() if isinstance(line.dtype, np.dtype) else _line_index(line).array
    )
