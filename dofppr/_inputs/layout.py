"""Which columns of X hold the time and the covariates, and categories as numbers."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._common import UNSEEN, Coding, Floats, warn_caller
from .columns import holds_words, is_absent, present_entries
from .names import are_padded_codes, refuse_quantities, warn_of_codes, warn_of_twins
from .rows import Rows
from .tables import Table
from .time_place import TimePlace

# Each least-squares step solves for all levels at once.
MOST_LEVELS = 1000


class Covariates(NamedTuple):
    """How to read the covariates. A category is read as the indices of its levels."""

    positions: list[int]
    levels: dict[int, dict[Any, float]]  # by position: each one's share of the rows

    @classmethod
    def found_in(cls, table: Table, positions: list[int]) -> Self:
        categories = [one for one in positions if is_category(table, one)]
        return cls(positions, {one: {} for one in categories}).extended(table, 0)

    def extended(self, table: Table, rows_so_far: int) -> Self:
        """With the levels and the shares of the earlier rows and these together."""
        levels, size = {}, rows_so_far + table.shape[0]
        for position, shares in self.levels.items():
            counts = Counter(labels_in(table, position))
            counts.update({one: round(shares[one] * rows_so_far) for one in shares})
            names = sorted_levels(counts)
            levels[position] = {name: counts[name] / size for name in names}
            what = f"Some levels of the covariate {_key(table, position)!r}"
            warn_of_twins(names, what, counts.keys() - shares.keys())
        if (total := sum(map(len, levels.values()))) > MOST_LEVELS:
            largest = max(levels, key=lambda one: len(levels[one]))
            raise ValueError(
                f"The categories among covariates have {total:,} levels, and the limit "
                f"is {MOST_LEVELS:,}. The column {_key(table, largest)!r} alone has "
                f"{len(levels[largest]):,}. Leave it out, encode it as with "
                "scikit-learn's TargetEncoder, or fit each level with ByGroup."
            )
        return self._replace(levels=levels)

    def recoded(self, rows: Rows, earlier: "Covariates") -> Rows:
        """Rows that were read by `earlier`, with the indices of today's levels."""
        if not self.levels:
            return rows
        covariates = rows.covariates.copy()
        for at, levels in self.levels.items():
            own = covariates[:, self.positions.index(at)]
            own[:] = _indices([*earlier.levels[at]], levels, "")[own.astype(np.intp), 0]
        return rows._replace(covariates=covariates, coding=self.coding)

    @property
    def coding(self) -> Coding:
        return Coding(
            {
                self.positions.index(at): np.array([*shares.values()])
                for at, shares in self.levels.items()
            }
        )

    def names(self, labels: list[str] | None) -> list[str]:
        """The columns' names, spelled as by scikit-learn's `OneHotEncoder`."""
        return [
            (labels[at] if labels else f"x{at}")
            + f"_{np.nan if level is None else level}" * (at in self.levels)
            for at, level in self._keys()
        ]

    def read(self, table: Table) -> Floats:
        blocks = [np.empty((table.shape[0], 0))]
        for position in self.positions:
            name = name_of_column(table, position)
            if position in self.levels:
                blocks.append(
                    _indices(labels_in(table, position), self.levels[position], name)
                )
            else:
                blocks.append(table.numbers([position], name))
        return np.hstack(blocks)

    def _keys(self) -> list[tuple[int, Any]]:
        """For each column, its position in X and any level."""
        return [(at, one) for at in self.positions for one in self.levels.get(at, [0])]


class Layout(NamedTuple):
    """What `fit` learns of the columns of X, to read later arguments alike."""

    place: TimePlace
    covariates: Covariates
    width: int
    labels: list[str] | None  # as text
    feature_names: NDArray[np.object_] | None  # as scikit-learn takes them
    holds_signal: bool


def is_selector(covariates: Any) -> bool:
    """Whether the parameter picks its columns by a rule, as opposed to listing them."""
    is_remainder = isinstance(covariates, str) and covariates == "remainder"
    return is_remainder or callable(covariates) or isinstance(covariates, slice)


def covariate_positions(
    table: Table, covariates: Any, taken: Collection[int | None] = ()
) -> list[int]:
    """A selector passes over the positions that are `taken`."""
    if covariates is None:
        return []
    if callable(covariates):
        keys = covariates(table.as_seen_by_sklearn)
        if np.asarray(keys).dtype == bool:
            keys = np.flatnonzero(keys)
    elif isinstance(covariates, slice):
        keys = range(table.width)[_by_position(table, covariates)]
    elif is_selector(covariates) and covariates not in (table.labels or ()):
        keys = range(table.width)
    else:
        return table.positions(covariates, "covariates")
    return [one for one in table.positions(keys, "covariates") if one not in taken]


def check_covariates(positions: list[int], place: TimePlace, signal: list[int]) -> None:
    if len({*positions} - {place.column, *signal}) < len(positions):
        raise ValueError(
            "covariates must name columns other than the time and the signal, each "
            f"once; got the positions {positions}."
        )


def _by_position(table: Table, columns: slice) -> slice:
    """A slice of names includes its end, as in pandas."""
    start, stop = columns.start, columns.stop
    if isinstance(start, str):
        start = table.position(start, "covariates")
    if isinstance(stop, str):
        stop = table.position(stop, "covariates") + 1
    return slice(start, stop, columns.step)


def is_category(table: Table, position: int) -> bool:
    """Whether a column has a categorical type, or holds words or codes."""
    if not table.may_hold_text(position):
        return table.is_categorical(position)
    values, name = (
        present_entries(table.values(position)),
        name_of_column(table, position),
    )
    if holds_words(values):
        refuse_quantities(dict.fromkeys(values), name)
        return True
    if are_padded_codes(values):
        return True
    warn_of_codes(values, name)
    return False


def _indices(labels: list[Any], levels: dict[Any, float], name: str) -> Floats:
    places = {level: place for place, level in enumerate(levels)}
    if unseen := list(dict.fromkeys(one for one in labels if one not in places)):
        shown = ", ".join(map(repr, unseen[:5])) + ", ..." * (len(unseen) > 5)
        warn_caller(
            f"{name} has levels that fit did not see: {shown}. They get the mean "
            "effect of the others."
        )
    return np.array([places.get(one, UNSEEN) for one in labels], float)[:, np.newaxis]


def labels_in(table: Table, position: int) -> list[Any]:
    """A missing entry is a level of its own, None."""
    return [None if is_absent(one) else one for one in table.values(position)]


def sorted_levels(levels: Collection[Any]) -> list[Any]:
    return sorted(levels, key=lambda one: (one is not None, *_sort_key(one)))


def _sort_key(level: Any) -> tuple[float, str]:
    return (level, "") if isinstance(level, int | float) else (np.inf, str(level))


def name_of_column(table: Table, position: int) -> str:
    return f"The column {_key(table, position)!r} of {table.name}"


def _key(table: Table, position: int) -> Any:
    return table.labels[position] if table.labels else position
