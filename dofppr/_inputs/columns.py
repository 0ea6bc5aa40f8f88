"""One way in for lists, arrays, series and frames: columns, with what they lack."""

import sys
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from .._common import Data, Floats, Mask
from .dates import Dates, from_array, from_objects, zone_name


class Column(NamedTuple):
    """The entries that are there, exactly as given, and the rows that have none."""

    present: NDArray[Any] | Dates
    missing: Mask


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
        if nw.dependencies.is_pandas_index(data) and data.nlevels == 1:
            data = data.to_series()
        native = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(native, nw.LazyFrame):
            raise TypeError(f"{name} is a lazy frame. Collect it first.")
        if isinstance(native, nw.DataFrame):
            self.labels = list(native.columns)
            self._columns, self.shape = list(native.iter_columns()), native.shape
        elif isinstance(native, nw.Series):
            self._columns, self.shape = [native], (len(native),)
        else:
            array = _as_array(data, name)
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

    def position(self, key: object, parameter: str) -> int:
        """Find a column by its position (an integer) or its name (a string)."""
        if isinstance(key, str):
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

    def times(self, position: int = 0) -> Column:
        return _read(self._columns[position], self.name, dates_allowed=True)

    def numbers(self, positions: list[int] | None = None) -> Floats:
        """Columns as a new 2-D float array, with NaN where an entry is missing."""
        chosen = range(self.width) if positions is None else positions
        result = np.full((self.shape[0], len(chosen)), np.nan)
        for index, position in enumerate(chosen):
            column = _read(self._columns[position], self.name, dates_allowed=False)
            result[~column.missing, index] = column.present
        return result


def read_times(data: Data, name: str) -> Column:
    table = Table(data, name)
    if table.width != 1:
        raise ValueError(f"{name} must be 1-D or one column; got shape {table.shape}.")
    return table.times()


def describe_rows(mask: Mask) -> str:
    rows = np.flatnonzero(mask)
    shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
    plural = "s" if len(rows) > 1 else ""
    return f"in {len(rows)} of {len(mask)} rows (position{plural} {shown})"


def _as_array(data: Data, name: str) -> NDArray[Any]:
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


def _read(column: Any, name: str, dates_allowed: bool) -> Column:
    zone = None
    if isinstance(column, nw.Series):
        values, missing, zone = _unwrap_series(column)
    elif isinstance(column, np.ma.MaskedArray):
        values, missing = column.compressed(), np.ma.getmaskarray(column).copy()
    else:
        values, missing = column, np.zeros(len(column), bool)

    if values.dtype.kind in "USTO":
        values = values.astype(str if values.dtype.kind == "S" else object)
        absent = np.fromiter(map(_is_missing, values), bool, len(values))
    else:
        absent = np.isnan(values) if values.dtype.kind in "fMm" else missing[:0]
    if absent.any():
        missing[~missing] = absent
        values = values[~absent]
    if values.dtype.kind == "O":
        values = _numbers_if_possible(values, name)

    if values.dtype.kind in "biuf":
        if values.dtype.kind == "f" and (infinite := np.isinf(values)).any():
            where = np.zeros_like(missing)
            where[~missing] = infinite
            raise ValueError(
                f"{name} contains infinity {describe_rows(where)}. Drop those rows, "
                "or set them to NaN and use nan_policy='omit'."
            )
        return Column(values, missing)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real.")
    if not dates_allowed or values.dtype.kind == "V":
        raise ValueError(
            f"{name} must hold numbers, not values like {values[:1]}. Convert or "
            "encode them first."
        )
    if values.dtype.kind in "Mm":
        return Column(from_array(values, zone), missing)
    return Column(from_objects(values.tolist(), name), missing)


def _unwrap_series(series: Any) -> tuple[NDArray[Any], Mask, str | None]:
    missing = np.array(series.is_null().to_numpy(), dtype=bool)
    # Dropping nulls first keeps integers from being converted to floats.
    present = series.drop_nulls() if missing.any() else series
    zone = None
    if len(present) == 0:
        return np.empty(0), missing, zone
    if getattr(present.dtype, "time_zone", None):
        zone = zone_name(present.head(1).to_list()[0])
        present = present.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    return np.asarray(present.to_numpy()), missing, zone


def _is_missing(value: object) -> bool:
    pandas_na = getattr(sys.modules.get("pandas"), "NA", None)
    if value is None or value is pandas_na or value is np.ma.masked:
        return True
    # NaN and NaT, of any library, differ from themselves.
    return isinstance(differs := value != value, bool | np.bool_) and bool(differs)


def _numbers_if_possible(values: NDArray[Any], name: str) -> NDArray[Any]:
    types = set(map(type, values))
    if np.timedelta64 in types:  # NumPy registers it as an integer
        return values
    if all(issubclass(kind, Integral | np.bool_) for kind in types):
        for dtype in np.int64, np.uint64:
            limits = np.iinfo(dtype)
            if all(limits.min <= int(value) <= limits.max for value in values):
                return values.astype(dtype)
        raise ValueError(f"{name} holds integers beyond 64 bits. Subtract an origin.")
    if all(issubclass(kind, Real | Decimal | np.bool_) for kind in types):
        return values.astype(float)
    return values
