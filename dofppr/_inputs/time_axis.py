"""The map between a caller's times and the floats that the solver sees."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common import Floats
from .columns import Column
from .dates import SECONDS_PER_DAY, Dates, zone_from_name

KINDS = {
    "number": "numbers",
    "naive": "dates without a time zone",
    "aware": "dates with a time zone",
    "duration": "durations",
}


@dataclass(frozen=True)
class TimeAxis:
    """Numbers stay as they are; dates and durations become days since the first one.

    Integers too long for a float become their distance from the first one.
    """

    kind: str = "number"
    origin: int = 0  # in seconds, unless the times are numbers
    origin_nanoseconds: float = 0.0
    zone: str | None = None
    resolution: str = "us"
    date_order: str | None = None  # as found in the text of the fit, such as "dmy"

    @classmethod
    def starting_at(cls, times: NDArray[Any] | Dates) -> Self:
        if isinstance(times, Dates):
            origin = times.seconds.min()
            fraction = times.nanoseconds[times.seconds == origin].min()
            reach, resolution = np.abs(times.seconds).max(), times.resolution
            if reach > 2**62 // 10**6:
                resolution = "s"
            elif reach > 2**63 // 10**9:
                resolution = "us"
            place = int(origin), float(fraction), times.zone
            return cls(times.kind, *place, resolution, times.order)
        # Beyond 2**52 a float cannot hold the midpoint of two neighbours.
        if (
            times.dtype.kind in "iu"
            and max(int(times.max()), -int(times.min())) > 2**52
        ):
            return cls(origin=int(times.min()))
        return cls()

    @property
    def is_identity(self) -> bool:
        return self.kind == "number" and self.origin == 0

    @property
    def text_format(self) -> str:
        """How to read later times that come as text, such as "naive dmy"."""
        return f"{self.kind} {self.date_order}" if self.date_order else self.kind

    @property
    def meaning(self) -> str:
        """What the solver's time counts, where it is not the caller's own."""
        origin = self.format(np.zeros(1))[0]
        return f"time - {origin}" if self.kind == "number" else f"days since {origin}"

    def encode(self, column: Column) -> Floats:
        """The solver's time for each row, NaN where there is none."""
        if column.missing.all():
            return np.full(len(column.missing), np.nan)
        present = self.encode_present(column.present)
        if len(present) == len(column.missing):
            return present
        result = np.full(len(column.missing), np.nan)
        result[~column.missing] = present
        return result

    def encode_present(self, times: NDArray[Any] | Dates) -> Floats:
        kind = times.kind if isinstance(times, Dates) else "number"
        if kind != self.kind:
            mend = "Pass times of the kind it was fitted on"
            if {kind, self.kind} == {"naive", "aware"}:
                mend += ", with tz_localize for example"
            raise ValueError(
                f"The model was fitted on {KINDS[self.kind]}, but these times are "
                f"{KINDS[kind]}. {mend}."
            )
        if isinstance(times, Dates):
            fraction = times.nanoseconds - self.origin_nanoseconds
            # Borrow a second, so that the sum below never cancels.
            borrow = fraction < 0
            seconds = times.seconds - self.origin - borrow
            return (seconds + (fraction + 1e9 * borrow) / 1e9) / SECONDS_PER_DAY
        if self.origin == 0:
            return np.ascontiguousarray(times, dtype=float)
        # By halves, since the difference may fit neither a float nor the integer type.
        wide = times if times.dtype.itemsize >= 8 else times.astype(float)
        high, low = np.divmod(wide, 2**32)
        origin_high, origin_low = divmod(self.origin, 2**32)
        return (high.astype(float) - origin_high) * 2.0**32 + (
            low.astype(float) - origin_low
        )

    def decode(self, t: Floats) -> Any:
        """Times of the caller's kind."""
        if self.is_identity:
            return t.copy()
        if self.kind == "number":
            exact = [self.origin + int(offset) for offset in np.ceil(t)]
            fits = max(exact, default=0) < 2**63
            return np.array(exact, np.int64 if fits else np.uint64)
        per_second = {"s": 1, "us": 10**6, "ns": 10**9}[self.resolution]
        seconds, fraction = np.divmod(t * SECONDS_PER_DAY, 1)
        # Round off the digits that a float number of days cannot carry.
        blur = 2 * np.spacing(np.abs(t)) * SECONDS_PER_DAY * per_second
        step = 10.0 ** np.ceil(np.log10(np.clip(blur, 1, per_second)))
        ticks = np.rint(fraction * per_second / step) * step
        ticks += np.rint(self.origin_nanoseconds * per_second / 1e9)
        total = (seconds.astype(np.int64) + self.origin) * per_second
        total += ticks.astype(np.int64)
        code = "m" if self.kind == "duration" else "M"
        times = total.view(f"{code}8[{self.resolution}]")
        if self.zone is None:
            return times
        return pd.DatetimeIndex(times, tz="UTC").tz_convert(zone_from_name(self.zone))

    def decode_lengths(self, lengths: Floats) -> NDArray[Any]:
        if self.kind == "number":
            return lengths
        return np.rint(lengths * SECONDS_PER_DAY * 1e9).astype("m8[ns]")

    def format(self, t: Floats) -> list[str]:
        """Times of the caller's kind, as short text."""
        if self.is_identity:
            return [repr(value).removesuffix(".0") for value in t.tolist()]
        times = self.decode(t)
        if self.kind == "naive":
            return np.datetime_as_string(times, unit="auto").tolist()
        if self.kind == "duration":
            return list(map(_duration_text, times))
        return [str(value) for value in times]


def _duration_text(duration: np.timedelta64) -> str:
    whole = duration.astype("m8[us]")
    text, finer = str(whole.item()), int((duration - whole).astype(np.int64))
    return f"{text}{'' if '.' in text else '.000000'}{finer:03}" if finer else text
