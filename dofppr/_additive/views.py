"""An additive model as a frame, and as a notebook's table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._results import MOST_ROWS, describe, formulas_of, html_table
from .terms import Additive, Term, name_level

# A notebook shows so many levels of a category, those of the largest effects.
LEVELS_SHOWN = 6


def summary_of_terms(model: Additive, names: list[Any]) -> pd.DataFrame:
    rows = [
        {"column": names[j], "importance": model.terms[j].importance, **row}
        for j in model.ranking
        for row in _rows_of(model.terms[j])
    ]
    columns = "column importance start end level degree effect slope jump formula"
    frame = pd.DataFrame(rows, columns=columns.split())
    return frame.astype({"degree": "Int64"})


def _rows_of(term: Term) -> Iterator[dict[str, Any]]:
    if (curve := term.curve) is not None:
        bounds, segments = curve.bounds, np.arange(len(curve.degrees))
        lows, highs = (
            curve.pieces.values(segments, one)[:, 0]
            for one in (bounds[:-1], bounds[1:])
        )
        jumps = np.r_[np.nan, np.where(curve.is_jump, lows[1:] - highs[:-1], 0)]
        slopes = (highs - lows) / np.where(np.diff(bounds) > 0, np.diff(bounds), 1)
        places = curve.axis.decode(bounds)
        for i, (formula,) in enumerate(formulas_of(curve)):
            yield {
                "start": places[i],
                "end": places[i + 1],
                "degree": curve.degrees[i],
                "effect": lows[i],
                "slope": slopes[i],
                "jump": jumps[i],
                "formula": formula,
            }
    for level, effect in term.effects.items():
        yield {"level": name_level(level), "effect": effect}


def html_of_terms(model: Additive, names: list[Any]) -> str:
    useful = [j for j in model.ranking if model.terms[j].importance]

    def row(place: int) -> tuple[Any, str, str]:
        term = model.terms[useful[place]]
        levels = sorted(term.effects, key=lambda one: -abs(term.effects[one]))
        lines = [] if term.curve is None else [describe(term.curve)]
        lines += [
            f"{name_level(one)}: {term.effects[one]:+.4g}"
            for one in levels[:LEVELS_SHOWN]
        ]
        lines += ["…"] * (len(levels) > LEVELS_SHOWN)
        return names[useful[place]], f"{term.importance:.4g}", "\n".join(lines)

    title = (
        f"Intercept {model.intercept:.6g}. {len(useful)} of {len(names)} columns have "
        "an effect, and summary() lists them all."
    )
    header = "column", "importance", "term"
    return html_table(title, header, min(len(useful), MOST_ROWS), row)
