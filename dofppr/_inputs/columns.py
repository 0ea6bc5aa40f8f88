"""The values of one column: numbers or dates, and the rows that have none."""

import datetime as dt
import re
from collections import Counter
from decimal import Decimal
from itertools import repeat
from numbers import Integral, Real
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common import Mask
from .date_text import UnknownLayout, from_texts, how_to_convert
from .dates import (
    SECONDS_PER_DAY,
    Dates,
    from_array,
    from_objects,
    merge_dates,
    zone_name,
)

BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "null"}
LONGEST_BLANK = max(map(len, BLANKS))
# Such as "1,5", "1.234,5" and "1,234.5".
NUMBER_WITH_COMMA = re.compile(
    r"[+-]?((\d*|\d{1,3}([. ]\d{3})+),\d+([eE][+-]?\d+)?|\d{1,3}(,\d{3})+(\.\d+)?)"
)


class Column(NamedTuple):
    """The entries that are there, exactly as given, and the rows that have none."""

    present: NDArray[Any] | Dates
    missing: Mask

    def at(self, rows: Mask) -> NDArray[Any] | Dates:
        """The entries of some rows, none of which is missing."""
        if rows.all():
            return self.present
        keep = rows[~self.missing]
        return (
            self.present.at(keep)
            if isinstance(self.present, Dates)
            else self.present[keep]
        )


def describe_rows(mask: Mask) -> str:
    rows = np.flatnonzero(mask)
    shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
    plural = "s" if len(rows) > 1 else ""
    return f"in {len(rows)} of {len(mask)} rows (position{plural} {shown})"


def read_number_column(column: Any, name: str) -> Column:
    values, missing, _ = _present_values(column, name)
    if values.dtype.kind == "O":
        values = _numbers_if_possible(values, name)
    if values.dtype.kind in "OMm":
        raise ValueError(
            f"{name} must hold numbers, not values like {_first_other(values)!r}. "
            "Convert or encode them first. If they are the times, check the order of "
            "the arguments, or set time_column."
        )
    return _finite(values, missing, name)


def present_entries(values: list[Any]) -> list[Any]:
    """Those that are not missing, with text stripped."""
    return [one for one in map(_stripped, values) if not _is_missing(one)]


def holds_words(values: list[Any]) -> bool:
    """Whether at least half of the entries that are there are text, and spell no
    number. Fewer are more likely slips among numbers."""
    present = present_entries(values)
    texts = Counter(one for one in present if isinstance(one, str))
    words = sum(
        count
        for text, count in texts.items()
        if as_number(text) is None and not NUMBER_WITH_COMMA.fullmatch(text)
    )
    return 2 * words >= len(present) > 0


def read_time_column(column: Any, name: str, text_format: str | None) -> Column:
    """A column's numbers or dates. `text_format` is from a fit's `TimeAxis`."""
    values, missing, zone = _present_values(column, name)
    if values.dtype.kind == "O":
        compact = None if text_format == "number" else _compact_dates(values, name)
        if compact is not None:
            return Column(compact, missing)
        values = _numbers_if_possible(values, name)
    if values.dtype.kind in "Mm":
        return Column(from_array(values, zone), missing)
    if values.dtype.kind == "O":
        return Column(_dates_of_objects(values, name, text_format), missing)
    return _finite(values, missing, name)


def _present_values(column: Any, name: str) -> tuple[NDArray[Any], Mask, str | None]:
    """The values, with text stripped and as objects; the missing rows; the zone."""
    zone = None
    if isinstance(column, nw.Series):
        values, missing, zone = _unwrap_series(column)
    elif isinstance(column, np.ma.MaskedArray):
        values, missing = column.compressed(), np.ma.getmaskarray(column).copy()
    else:
        values, missing = column, np.zeros(len(column), bool)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real.")
    if values.dtype.kind == "V":
        raise ValueError(f"{name} must hold numbers, not records. Select one field.")

    if values.dtype.kind in "USTO":
        values, absent = _strip_and_find_missing(values)
    else:
        absent = np.isnan(values) if values.dtype.kind in "fMm" else missing[:0]
    if absent.any():
        missing[~missing] = absent
        values = values[~absent]
    return values, missing, zone


def _finite(values: NDArray[Any], missing: Mask, name: str) -> Column:
    if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
        where = np.zeros_like(missing)
        where[~missing] = ~finite
        raise ValueError(
            f"{name} contains infinity {describe_rows(where)}. Drop those rows, "
            "or set them to NaN, which counts as missing."
        )
    return Column(values, missing)


def _compact_dates(values: NDArray[Any], name: str) -> Dates | None:
    """Texts such as "20210403" are ISO 8601 dates, if all of them can be."""
    texts = values.tolist()
    if texts and all(isinstance(t, str) and len(t) == 8 and t.isdigit() for t in texts):
        try:
            return from_texts(texts, name)
        except ValueError:
            return None
    return None


def _dates_of_objects(
    values: NDArray[Any], name: str, text_format: str | None
) -> Dates:
    kind, _, order = (text_format or "").partition(" ")
    is_text = np.fromiter(map(isinstance, values, repeat(str)), bool, len(values))
    texts, objects = values[is_text].tolist(), values[~is_text].tolist()
    parts = [(np.flatnonzero(~is_text), from_objects(objects, name))] if objects else []
    if texts:
        try:
            written = from_texts(texts, name, order or None, kind == "naive")
        except UnknownLayout as error:
            raise ValueError(_describe_unknown(str(error), values, name)) from None
        parts.append((np.flatnonzero(is_text), written))
    dates = merge_dates(parts, name)
    if dates.kind == "duration" and isinstance(values[0], str | dt.time):
        _refuse_a_pass_of_midnight(dates, name)
    return dates


def _refuse_a_pass_of_midnight(dates: Dates, name: str) -> None:
    """Clock times without a date start again at 0, and would be sorted apart."""
    steps = np.diff(dates.seconds)
    back = steps[steps < 0]
    if len(back) and (back < -SECONDS_PER_DAY / 2).all():
        raise ValueError(
            f"{name} holds clock times that seem to run past midnight. If they are of "
            "different days, add the dates. If they are times of any day, sort the "
            "rows by them, or convert them with pandas.to_timedelta."
        )


def _describe_unknown(text: str, values: NDArray[Any], name: str) -> str:
    """The error message for a text among the values that is no date."""
    if as_number(text) is not None:
        return (
            f"{name} mixes numbers, such as {text!r}, with values such as "
            f"{_first_other(values)!r}. Make them all numbers, or all dates."
        )
    return (
        f"{name} holds the string {text!r}, which is neither a number nor a date with "
        f"a year and a known zone, such as '2021-04-03'. {how_to_convert(text)}"
    )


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


def _strip_and_find_missing(values: NDArray[Any]) -> tuple[NDArray[Any], Mask]:
    """The values as objects, with text stripped, and a mask of the missing ones."""
    entries = values.tolist()
    # Text alone is the usual case, and needs no Python call for most entries.
    is_text = set(map(type, entries)) == {str}
    strip: Any = str.strip if is_text else _stripped
    stripped = np.fromiter(map(strip, entries), object, len(entries))
    absent = np.ones(len(entries), bool)
    if is_text:
        absent = np.fromiter(map(len, stripped), int, len(entries)) <= LONGEST_BLANK
    absent[absent] = list(map(_is_missing, stripped[absent]))
    return stripped, absent


def _stripped(value: object) -> object:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip() if isinstance(value, str) else value


def _is_missing(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= LONGEST_BLANK and value.lower() in BLANKS
    return is_absent(value)


def is_absent(value: object) -> bool:
    """Whether it is any library's mark of a missing entry."""
    if value is None or value is pd.NA or value is np.ma.masked:
        return True
    # NaN and NaT, of any library, differ from themselves.
    return isinstance(differs := value != value, bool | np.bool_) and bool(differs)


def as_number(value: Any) -> Any:
    """The number that a value is or spells, or None."""
    if not isinstance(value, str):
        # NumPy registers a duration as an integer.
        is_real = isinstance(value, Real | Decimal | np.bool_)
        return value if is_real and not isinstance(value, np.timedelta64) else None
    try:
        # Python reads "2021_04" as 202104.
        number = None if "_" in value else float(value)
    except ValueError:
        return None
    return int(value) if value.lstrip("+-").isdecimal() and len(value) < 99 else number


def _first_other(values: NDArray[Any]) -> Any:
    """The first value that is no number."""
    return next((value for value in values if as_number(value) is None), values[0])


def _refuse_comma(value: Any, name: str) -> None:
    if isinstance(value, str) and NUMBER_WITH_COMMA.fullmatch(value):
        raise ValueError(
            f"{name} holds numbers with a comma, such as {value!r}. Read them as "
            'numbers, as with pandas.read_csv(..., decimal=","), or with thousands="," '
            "if it separates thousands."
        )


def _numbers_if_possible(values: NDArray[Any], name: str) -> NDArray[Any]:
    numbers = []
    for value in values:
        if (number := as_number(value)) is None:
            _refuse_comma(value, name)
            return values
        numbers.append(number)
    if not all(
        issubclass(kind, Integral | np.bool_) for kind in set(map(type, numbers))
    ):
        try:
            return np.array(numbers, float)
        except OverflowError:
            raise ValueError(
                f"{name} holds numbers beyond 1e308. Rescale it."
            ) from None
    whole = list(map(int, numbers))
    for dtype in np.int64, np.uint64:
        limits = np.iinfo(dtype)
        if limits.min <= min(whole, default=0) and max(whole, default=0) <= limits.max:
            return np.array(whole, dtype)
    raise ValueError(f"{name} holds integers beyond 64 bits. Subtract an origin.")
