"""A model and a path as the compact HTML tables that a notebook shows."""

from collections.abc import Callable, Sequence
from html import escape

from .._solvers import ModelPath
from . import equations
from .curve import Curve

# A longer table shows half as many rows from each end.
MOST_ROWS = 10


def model_table(curve: Curve, title: str) -> str:
    intervals, formulas = equations.intervals(curve), equations.formulas(curve)

    def row(segment: int) -> Sequence[object]:
        size, degree = curve.lengths[segment], curve.degrees[segment]
        return segment, intervals[segment], size, degree, "\n".join(formulas[segment])

    if not curve.axis.is_identity:
        title += f"; t = {curve.axis.meaning}"
    header = "segment", "where", "samples", "degree", "function"
    return _table(title, header, len(intervals), row)


def path_table(models: ModelPath, title: str) -> str:
    """From the smallest model on, since those are the ones that people read."""

    def row(place: int) -> Sequence[object]:
        model = len(models) - 1 - place
        gamma, rss = f"{models.gammas[model]:.4g}", f"{models.rss[model]:.4g}"
        return gamma, models.dofs[model], models.n_segments[model], rss

    return _table(title, ("from gamma", "dofs", "segments", "rss"), len(models), row)


def _table(
    title: str,
    header: Sequence[str],
    count: int,
    row: Callable[[int], Sequence[object]],
) -> str:
    if count <= MOST_ROWS:
        rows = list(map(row, range(count)))
    else:
        first, last = range(MOST_ROWS // 2), range(count - MOST_ROWS // 2, count)
        rows = [*map(row, first), ["…"] * len(header), *map(row, last)]
    body = "".join(_row("td", cells) for cells in rows)
    return (
        f'<table><caption style="text-align:left">{escape(title)}</caption>'
        f"<thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>"
    )


def _row(tag: str, cells: Sequence[object]) -> str:
    # Notebooks read the text between dollar signs as LaTeX, unless it is code.
    texts = (escape(str(cell)).replace("\n", "<br>") for cell in cells)
    texts = (f"<code>{text}</code>" if "$" in text else text for text in texts)
    inner = "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts)
    return f"<tr>{inner}</tr>"
