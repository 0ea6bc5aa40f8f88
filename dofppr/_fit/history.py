"""The rows that causal features draw on: the fit's, and those that a call brings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common import Floats, Mask, median, warn_caller
from .._inputs import Horizon, Rows, TimeAxis, concatenate_rows, row_keys, rows_in_use
from .options import Options

# Rows were skipped after a gap of this times the longest among so many latest ones.
# Uneven times get as much more room as their longest gap exceeds the median one.
TOO_LONG, LATEST_GAPS, FEWEST_GAPS = 1.5, 200, 4


class History(NamedTuple):
    """All that causal features know of a series."""

    rows: Rows
    axis: TimeAxis
    options: Options
    # These two alone stem from the signal as a whole.
    mean: Floats  # the trend, where no earlier sample is known
    found_periods: Sequence[float]  # for `seasonality="auto"`
    bookmarks: dict[str, Any]  # where the last call left off

    def with_rows(self, given: Rows, is_numbered: bool, omits: bool) -> "History":
        """The history with the rows of a call, which get the median weight.

        A row that the history has already is no new one. Another value at one of its
        times takes that row's place; or joins it, in a series with repeated times.
        `is_numbered` says that the times are just row numbers.
        """
        past, t = self.rows, self.axis.encode(given.time)
        times = self.axis.encode(past.time)
        shared = np.isin(times, t)
        is_new = ~np.isin(row_keys(t, given.y), row_keys(times[shared], past.y[shared]))
        is_blank = np.isnan(given.y).sum(axis=1) > 0
        is_taken = np.isin(t, times[shared & (past.weights > 0)])
        if is_numbered and is_new[0] and (is_taken[0] or is_blank[0]):
            _refuse_a_restart(t[0], times)

        # No feature needs the rows after the last reading, so they may be blank.
        last = np.nanmax(t[is_new & ~is_blank], initial=-np.inf)
        is_added = is_new & ~(t > last) & ~(is_blank & is_taken)
        is_revised = is_added & is_taken
        if not (is_added & ~is_blank).any():
            return self
        weights = past.weights[past.weights > 0]
        usual = median(weights) if len(weights) else 1.0
        given = given._replace(weights=np.where(is_added, usual, 0.0))
        if not omits:
            rows_in_use(given, omit_missing=False)
        if is_revised.any() and len(np.unique(times)) == len(times):
            _warn_of_another_series(past, times, given, t, is_revised)
            is_replaced = np.isin(times, t[is_revised])
            past = past._replace(weights=past.weights * ~is_replaced)
        added = given.take(np.flatnonzero(is_added))
        return self._replace(rows=concatenate_rows(past, added))

    def warn_if_skipping(self, t: Floats, horizon: Horizon | None) -> None:
        """Warn if the times `t` leave a gap after the rows, beyond the horizon."""
        times = self.axis.encode(self.rows.time)
        times = np.unique(times[~np.isnan(times)])[-LATEST_GAPS:]
        if len(times) <= FEWEST_GAPS or not len(later := t[t > times[-1]]):
            return
        gaps = np.diff(times)
        allowed = TOO_LONG * gaps.max() ** 2 / median(gaps)
        allowed += horizon.length if horizon else 0
        if later.min() - times[-1] > allowed:
            last, first = self.axis.format(np.array([times[-1], later.min()]))
            warn_caller(
                f"The fit ends at {last} and these rows begin at {first}, so their "
                "features know nothing of any rows in between. Pass those in the same "
                "call, or add them with partial_fit."
            )


def _refuse_a_restart(first: float, times: Floats) -> None:
    if len(times) and first <= np.nanmax(times):
        raise ValueError(
            f"The row numbers of X are the time, and these rows start again at "
            f"{first:g}, among those of the fit. If they come later, set time_column "
            "or let the index count on. If they are another series, use ByGroup or "
            "fit on them."
        )


def _warn_of_another_series(
    past: Rows, times: Floats, given: Rows, t: Floats, is_revised: Mask
) -> None:
    """Warn if most rows are at the history's times, but have clearly other values."""
    order = times.argsort()
    known = past.y[order[times[order].searchsorted(t[is_revised])]]
    differs = (np.abs(given.y[is_revised] - known) > 1e-6 * np.abs(known)).any(axis=1)
    if 2 * np.count_nonzero(differs) > len(t):
        warn_caller(
            "These rows are at the times of the fit but have another signal, which "
            "takes the place of the fit's there. For several series, use ByGroup."
        )
