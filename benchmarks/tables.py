"""What a part returns, and its Markdown."""

import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .run import Run

# Where a table's data come from. That makes no difference to a timing.
TUNED, HELD_OUT, TIMED = "Data: tuned.", "Data: held out.", ""
WIDTH = 100


def paragraph(text: str, **options: Any) -> str:
    # A no-break space keeps the parts of an inline command together, for searches.
    pieces = text.split("`")
    pieces[1::2] = (piece.replace(" ", "\xa0") for piece in pieces[1::2])
    options |= {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill("`".join(pieces), WIDTH, **options).replace("\xa0", " ")


def _line(cells: Iterable[object]) -> str:
    shown = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "| " + " | ".join(shown) + " |"


@dataclass(frozen=True)
class Table:
    """A cell holds one figure. A float is shown with three decimals."""

    caption: str
    origin: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self, source: str) -> str:
        if any(len(row) != len(self.header) for row in self.rows):
            raise ValueError(f"Each row needs a cell for each of {self.header}.")
        lead = paragraph(
            " ".join(filter(None, [self.caption, self.origin, f"From {source}."]))
        )
        rule = "|---" * len(self.header) + "|"
        return "\n".join([lead, "", _line(self.header), rule, *map(_line, self.rows)])


Maker = Callable[[Run], Table]
MAKERS: defaultdict[str, list[Maker]] = defaultdict(list)  # by module
GUARDS: set[Maker] = set()


def table(make: Maker) -> Maker:
    """Register a part's function. Its marker in the docs is group.module.function."""
    MAKERS[make.__module__].append(make)
    return make


def guard(make: Maker) -> Maker:
    """Register a table that guards tuned constants. It is printed, and not written."""
    GUARDS.add(make)
    return table(make)


def each(spec: str, figures: Iterable[float]) -> list[str]:
    """Format figures alike, as in `each(".1%", shares)`."""
    return [format(figure, spec) for figure in figures]


def by_size(sizes: Iterable[int]) -> list[str]:
    return [f"n = {n:,}" for n in sizes]


def as_time(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def as_ratio(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio < 10 else f"{ratio:,.0f}×"


def as_memory(size: float) -> str:
    return f"{size / 1e6:.0f} MB"
