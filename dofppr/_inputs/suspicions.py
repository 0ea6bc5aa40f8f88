"""Input that can be fitted, but most likely does not mean what it says."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, warn_caller
from .columns import Column
from .dates import Dates

# The format, the least and the greatest of each pair of digits after the year.
SPELLED_DATES = {
    "%Y%m": [(1, 12)],
    "%G%V": [(1, 53)],
    "%Y%m%d": [(1, 12), (1, 31)],
    "%Y%m%d%H": [(1, 12), (1, 31), (0, 24)],
    "%Y%m%d%H%M": [(1, 12), (1, 31), (0, 24), (0, 59)],
    "%Y%m%d%H%M%S": [(1, 12), (1, 31), (0, 24), (0, 59), (0, 60)],
}
# What follows the point: its factor, the fewest values that show it, and the greatest.
PARTS_OF_YEARS = {"quarter": (10, 2, 4), "month": (100, 2, 12), "week": (100, 13, 53)}
PLAUSIBLE_YEARS = 1600, 2200
# No fit says much about so few rows, and nobody has many more channels than that.
FEW_ROWS = 10


def warn_if_spelling_dates(time: Column) -> None:
    """As numbers, 20211130 and 20211201 are 71 days apart."""
    times = time.present
    if isinstance(times, Dates) or times.dtype.kind == "b" or len(times) == 0:
        return
    least, greatest = float(times.min()), float(times.max())
    if PLAUSIBLE_YEARS[0] <= least // 1 < greatest // 1 <= PLAUSIBLE_YEARS[1]:
        _warn_if_parts_of_years(times.astype(float))
    if least > 1 and greatest < 13:
        _warn_if_months_before_years(times.astype(float))
    for spelling, ranges in SPELLED_DATES.items():
        years = np.array([least, greatest]) // 100 ** len(ranges)
        if (
            PLAUSIBLE_YEARS[0] <= years[0] <= years[1] <= PLAUSIBLE_YEARS[1]
            and least // 100 != greatest // 100
            and _fits_ranges(times, ranges)
        ):
            mend = f"pandas.to_datetime(t.astype(str), format={spelling!r})"
            if spelling == "%G%V":
                mend = "pandas.to_datetime(t.astype(str) + '1', format='%G%V%u')"
            warn_caller(
                f"The times, {least:.0f} to {greatest:.0f}, look like dates but are "
                "fitted as numbers, which leap at the end of a month or a year. "
                f"Convert them to dates: {mend}."
            )
            return


def _warn_if_parts_of_years(times: Floats) -> None:
    """As numbers, 2015.12 and 2016.01 are most of a year apart."""
    for part, (factor, fewest, most) in PARTS_OF_YEARS.items():
        counts = times % 1 * factor
        whole = np.unique(np.rint(counts))
        # Single precision keeps four digits after a year.
        is_whole = np.abs(counts - np.rint(counts)).max() < 2e-4 * factor
        if is_whole and len(whole) >= fewest and whole[0] >= 1 and whole[-1] <= most:
            warn_caller(
                f"The times, {times.min():.2f} to {times.max():.2f}, look like years "
                f"with their {part} but are fitted as numbers, which leap at the end "
                f"of a year. Convert them: t // 1 + (t % 1 * {factor} - 1) / {most}."
            )
            return


def _warn_if_months_before_years(times: Floats) -> None:
    """As numbers, 01.2016 comes before 12.2015."""
    years = times % 1 * 1e4
    is_whole = np.abs(years - np.rint(years)).max() < 0.01
    is_plausible = (
        PLAUSIBLE_YEARS[0] <= years.min() and years.max() <= PLAUSIBLE_YEARS[1]
    )
    if is_whole and is_plausible and len(np.unique(times // 1)) > 2:
        warn_caller(
            f"The times, {times.min():.4f} to {times.max():.4f}, look like months with "
            "their year but are fitted as numbers, which are out of order. Convert "
            "them: t % 1 * 10000 + (t // 1 - 1) / 12."
        )


def _fits_ranges(times: NDArray[Any], ranges: list[tuple[int, int]]) -> bool:
    rest = times.astype(np.int64)
    fits = (rest == times).all()
    for low, high in reversed(ranges):
        rest, pair = np.divmod(rest, 100)
        fits = fits and low <= pair.min() and pair.max() <= high
    return bool(fits)


def check_orientation(y: Floats) -> None:
    rows, channels = y.shape
    fault = (
        f"y has {rows} row(s) and {channels} columns, but a row is a time and a column "
        "is a channel. Transpose it: y.T."
    )
    if rows == 1 < channels:
        raise ValueError(fault)
    if rows <= FEW_ROWS and channels > max(FEW_ROWS, 3 * rows):
        warn_caller(fault)


def warn_if_swapped(time: Column, y: Floats, signature: str) -> None:
    """Times rise from row to row, and signals do not."""
    t, signal = time.present, y[:, 0]
    if isinstance(t, Dates) or y.shape[1] > 1 or len(t) < FEW_ROWS // 2:
        return
    rises, falls = np.sum(t[1:] > t[:-1]), np.sum(t[1:] < t[:-1])
    evenly = np.allclose(np.diff(signal, 2), 0, atol=1e-9 * np.ptp(signal))
    unlike_time = min(rises, falls) > 0 or (evenly and max(rises, falls) < len(t) / 2)
    if unlike_time and (np.diff(signal) > 0).all():
        warn_caller(
            "y rises from each row to the next and t does not, so the arguments seem "
            f"to be swapped. The order is {signature}."
        )
