"""Names of groups and levels that may not be what they seem."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable
from typing import Any

from .._common import warn_caller
from .columns import as_number

# A number between other signs, as in "-$1,200.50", "13%", "4 kg" and "EUR 3,10".
QUANTITY = re.compile(r"(?P<before>\D*?)\d[\d,]*(?P<decimals>[.,]\d+)?(?P<after>\D*)")
PADDED = re.compile(r"0\d+")
# So many doses or discounts still make sense as levels.
FEW_QUANTITIES = 12
SHOWN = 3


def warn_of_twins(
    names: Iterable[Hashable], what: str, new: Collection[Hashable] | None = None
) -> None:
    """Warn of names that differ only in case, spaces or type, if one is `new`."""
    alike = defaultdict(list)
    for name in names:
        alike[_plain(name)].append(name)
    twins = [
        " and ".join(map(repr, own))
        for own in alike.values()
        if len(own) > 1 and (new is None or any(one in new for one in own))
    ]
    if twins:
        warn_caller(
            f"{what} differ only in case, spaces or type, and are kept apart: "
            f"{'; '.join(twins[:SHOWN])}{'; ...' * (len(twins) > SHOWN)}. If they mean "
            "the same, spell them alike."
        )


def refuse_quantities(levels: Collection[Any], name: str) -> None:
    """Refuse text that is mostly numbers with one unit, which would be many levels."""
    units = Counter[tuple[str, str]]()
    examples = []
    for text in (one.strip() for one in levels if isinstance(one, str)):
        found = QUANTITY.fullmatch(text)
        # After a word, a whole number is a label, as in "store 12".
        if found and (found["decimals"] or not re.search(r"\w", found["before"])):
            units[found["before"].strip("+-( "), found["after"].strip(") ")] += 1
            examples.append(text)
    count = sum(count for unit, count in units.most_common(2) if any(unit))
    if count > max(FEW_QUANTITIES, 0.7 * len(levels)):
        raise ValueError(
            f"{name} holds numbers with a unit, such as {examples[0]!r}, and each "
            "would be a level of its own. Strip the unit and convert them to numbers; "
            "or use astype('category'), if they are levels."
        )


def are_padded_codes(values: Collection[Any]) -> bool:
    """Whether these are whole numbers as text, some with a leading zero."""
    return _are_digits(values) and any(PADDED.fullmatch(one.strip()) for one in values)


def warn_of_codes(values: list[Any], name: str) -> None:
    """Warn of a few whole numbers as text, which may be codes."""
    if 2 < len(distinct := set(values)) <= len(values) / 2 and _are_digits(distinct):
        warn_caller(
            f"{name} holds whole numbers as text, such as {values[0]!r}, and gets one "
            "slope. If they are codes, use astype('category'), for an effect of each. "
            "Otherwise convert them to numbers."
        )


def _are_digits(values: Collection[Any]) -> bool:
    return all(isinstance(one, str) and one.strip().isdecimal() for one in values)


def _plain(name: Any) -> Hashable:
    if isinstance(name, tuple):
        return tuple(map(_plain, name))
    if not isinstance(name, str):
        return name
    text = " ".join(name.casefold().split())
    return text if (number := as_number(text)) is None else number
