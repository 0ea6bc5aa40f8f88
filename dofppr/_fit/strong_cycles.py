"""The cycles that the default rule fits, though nobody has named them."""

from collections.abc import Callable

from .._common import Cycle, Seasonality, SortedRows, warn_caller
from .._inputs import Column, TimeAxis, name_period, seasonality_on
from .._seasons import (
    Pilot,
    is_exactly_pieces,
    repeats_pieces,
    strong_period,
    usual_period,
)

# So many turns, and rows, tell a wave from a cycle. They spare a long wave its pilot.
FIRST_TURNS, FIRST_ROWS = 6, 600

PilotFor = Callable[[SortedRows, Seasonality], Pilot | None]


def with_strong_cycles(
    pilot: Pilot | None,
    pilot_for: PilotFor,
    rows: SortedRows,
    axis: TimeAxis,
    written: Column,
) -> Pilot | None:
    """The pilot of the covariates, if any; or one with cycles too, if what that leaves
    shows a strong one. `written` are the times of all rows, as given."""
    left = rows.samples(pilot.design.left if pilot else rows.y)
    found_period, usual = strong_period(left), usual_period(left)
    if not (period := found_period or usual) or is_exactly_pieces(left):
        return pilot
    natural = seasonality_on("auto", axis, left.t, written)
    attempts = [natural] * bool(found_period) + _as_given(usual, natural)

    def pilot_with_cycles(part: SortedRows) -> Pilot | None:
        pilots = (pilot_for(part, one) for one in attempts)
        return next((one for one in pilots if one and one.design.cycles), None)

    count = max(rows.t.searchsorted(rows.t[0] + FIRST_TURNS * period), FIRST_ROWS)
    parts = [rows.at(rows.t < rows.t[count]), rows] if 3 * count < len(rows) else [rows]
    for found in map(pilot_with_cycles, parts):
        if found and (wave := _wave_in(found, natural)):
            warn_caller(
                "The series has a strong cycle, with a period of about "
                f"{name_period(wave.length, axis)}. It is made of long, straight "
                "stretches, so the fit takes those for pieces. Set seasonality to the "
                "exact period or to 'auto'; or to [] to go without."
            )
            return pilot
    return found or pilot


def _as_given(period: float | None, natural: Seasonality) -> list[Seasonality]:
    """Any period as a cycle, which is the calendar's if one is about as long."""
    if period is None:
        return []
    near = (one for one in natural.cycles if abs(one.length / period - 1) < 0.02)
    return [Seasonality((next(near, Cycle(float(f"{period:.12g}"))),))]


def _wave_in(pilot: Pilot, natural: Seasonality) -> Cycle | None:
    """A cycle of the calendar is a cycle, however sharp."""
    of_the_calendar = {one.length for one in natural.cycles}
    others = (one for one in pilot.design.cycles if one.length not in of_the_calendar)
    return next((one for one in others if repeats_pieces(pilot, one)), None)
