"""Days with an offset from UTC and no time, such as XML Schema's "2021-04-23+02:00".

The same spelling serves for a time of day, with a dash or a plus in place of the space.
"""

import re
from collections.abc import Sequence

# "2021-04-23-09" and "20210423-0930" are common as times, and unknown as offsets.
DAY_AND_OFFSET = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d|(?:\d{8}|\d{4}-?W\d\d-?\d)(?= ?\+)) ?"
    r"(?P<offset>(?:\+|-(?=\d\d:?\d\d))(?P<hour>\d\d)(?::?(?P<minute>\d\d))?)",
    re.IGNORECASE,
)
MOST_HOURS = {"+": 14, "-": 12}
MINUTES = (None, "00", "30", "45")


def with_midnights(texts: Sequence[str], is_naive: bool) -> Sequence[str]:
    """Return the texts with 00:00 before each offset, unless those are times of day.

    They are if one is no zone's offset, or if a day has several. So are those after a
    dash if the fit `is_naive`, since a few new rows cannot show it as its column did.
    """
    matches = list(map(DAY_AND_OFFSET.fullmatch, texts))
    offset_of: dict[str, str] = {}
    for found in filter(None, matches):
        offset = found["offset"]
        if (
            int(found["hour"]) > MOST_HOURS[offset[0]]
            or found["minute"] not in MINUTES
            or (is_naive and offset[0] == "-")
            or offset_of.setdefault(found["day"], offset) != offset
        ):
            return texts
    return [
        f"{found['day']}T00:00{found['offset']}" if found else text
        for text, found in zip(texts, matches, strict=True)
    ]
