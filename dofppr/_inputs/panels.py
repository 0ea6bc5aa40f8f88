"""Long frames: which rows form a series, and whether several are fitted as one."""

from collections.abc import Collection, Hashable
from itertools import compress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy.special import fdtrc

from .._common import Data, Ints, Mask, warn_caller
from .columns import describe_rows, is_absent
from .rows import Rows, sort_rows
from .tables import Table, as_array, as_known_container
from .time_axis import TimeAxis

# Groups differ clearly at this p-value, if they also account for this share of the
# squares among the rows at one time.
SIGNIFICANT, LARGE_SHARE = 1e-6, 0.1
# A series has so many rows on average, and no more columns are searched for its name.
FEWEST_ROWS, MOST_COLUMNS = 4, 30


class Panel:
    """The groups of a table's rows, in the order in which they first appear.

    If it `omits`, a row without a key is in no group. Otherwise that is an error.
    """

    def __init__(self, table: Table, by: Any, omits: bool = False) -> None:
        keys = list(by) if isinstance(by, list | tuple) or np.ndim(by) == 1 else [by]
        if not keys:
            raise ValueError("by must name at least one column or level of the index.")
        self.keys, self.levels = keys, [one for one in keys if _is_level(table, one)]
        self.columns = [
            table.position(one, "by") for one in keys if one not in self.levels
        ]
        values = [_values_of(table, key) for key in keys]
        self.is_keyless = np.zeros(table.shape[0], bool)
        for key, own in zip(keys, values, strict=True):
            self.is_keyless |= _gaps(own, key, omits)
        # Frame libraries differ in the order of their groups, and of the rows within.
        names = list(zip(*values, strict=True)) if np.ndim(by) == 1 else values[0]
        names, keyed = (
            list(compress(names, ~self.is_keyless)),
            np.flatnonzero(~self.is_keyless),
        )
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        labels = np.fromiter(map(codes.get, names), np.intp, len(names))
        stops = np.bincount(labels).cumsum()
        members = np.split(keyed[labels.argsort(kind="stable")], stops)
        self.groups: dict[Hashable, Ints] = dict(zip(codes, members, strict=False))

    def without_keys(self, data: Data, keeps_columns: bool) -> Data:
        """The table's data without the levels and perhaps the columns of `by`."""
        data = as_known_container(data)
        if self.levels and data.index.nlevels > len(self.levels):
            data = data.droplevel(self.levels)
        if keeps_columns or not self.columns:
            return data
        frame = nw.from_native(data, eager_only=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame):
            return np.delete(as_array(data, "X"), self.columns, axis=1)
        if others := [one for one in range(frame.shape[1]) if one not in self.columns]:
            return frame[:, others].to_native()
        if not hasattr(data, "index"):
            raise ValueError("X has no column beside those of by. Add the times.")
        return data.index


def take_rows(data: Data, positions: Ints) -> Data:
    """Some rows of any container, with their index and names."""
    if data is None:
        return None
    data = as_known_container(data)
    if hasattr(data, "iloc"):
        return data.iloc[positions]
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.DataFrame | nw.Series):
        return frame[positions].to_native()
    return as_array(data, "X")[positions]


def warn_if_pooled(table: Table, used: Collection[int | None], rows: Rows) -> None:
    """Warn if a column tells apart several series, which clearly differ.

    `used` holds the positions of the time, the signal and the covariates.
    """
    spare = [one for one in range(table.width) if one not in used][:MOST_COLUMNS]
    keys = [*spare, *(one for one in table.levels if _is_level(table, one))]
    if not keys or rows.time.missing.all():
        return
    kept = sort_rows(rows, TimeAxis.starting_at(rows.time.present))
    if len(kept) < 1.5 * len(kept.first):
        return
    around = kept.y - kept.split(kept.y)[0][kept.owners]
    for key in keys:
        try:
            groups = Panel(table, key).groups.values()
        except (TypeError, ValueError):  # it has gaps, or holds lists
            continue
        if not 1 < len(groups) <= len(kept) / FEWEST_ROWS:
            continue
        labels = np.empty(len(rows.y), np.intp)
        for label, members in enumerate(groups):
            labels[members] = label
        labels = labels[kept.positions]
        is_key = len(np.unique(kept.owners * len(groups) + labels)) == len(kept)
        if is_key and _differ(around, labels, len(kept) - len(kept.first)):
            name = table.labels[key] if table.labels and key in spare else key
            warn_caller(
                f"X seems to hold {len(groups)} different series, one for each "
                f"{name!r}, and they are fitted as one. Use ByGroup(estimator, "
                f"by={name!r}); or leave that column out, to pool them on purpose."
            )
            return


def _differ(around: Any, labels: Ints, dofs: int) -> bool:
    """The F-test of the groups' means, for rows less the mean at their time."""
    counts = np.bincount(labels)
    between_dofs = np.count_nonzero(counts) - 1
    for channel in around.T:
        values = channel / (np.abs(channel).max() or 1)
        between = np.sum(np.bincount(labels, values) ** 2 / np.maximum(counts, 1))
        within, spare = max(values @ values - between, 1e-300), dofs - between_dofs
        if min(spare, between_dofs) > 0 and between > LARGE_SHARE * (between + within):
            ratio = min(between / between_dofs, 1e100 * within) / (within / spare)
            if fdtrc(between_dofs, spare, ratio) < SIGNIFICANT:
                return True
    return False


def _is_level(table: Table, key: Any) -> bool:
    is_named = isinstance(key, str) and key not in (table.labels or ())
    return is_named and table.index is not None and key in table.index.names


def _values_of(table: Table, key: Any) -> list[Any]:
    if _is_level(table, key):
        return table.level(key).tolist()
    return table.values(table.position(key, "by"))


def _gaps(values: list[Any], key: Any, omits: bool) -> Mask:
    def is_gap(value: Any) -> bool:
        return is_absent(value) or (isinstance(value, str) and not value.strip())

    if not any(map(is_gap, set(values))):
        return np.zeros(len(values), bool)
    gaps = np.fromiter(map(is_gap, values), bool)
    if not omits:
        raise ValueError(
            f"The column {key!r} of by has gaps {describe_rows(gaps)}. Fill them, or "
            "set nan_policy='omit' on the estimator to leave those rows out."
        )
    return gaps
