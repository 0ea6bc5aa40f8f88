"""The HTML tables of a model and a path."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd

from dofppr import DofPPRRegressor
from dofppr.segment_models import BasisLeastSquares

HOSTILE = "<script>alert('x')</script>&"


def parsed(shown):
    table = ElementTree.fromstring(shown._repr_html_().replace("<br>", "\n"))
    rows = [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]
    return table.find("caption").text, rows


def test_a_model_shows_what_print_does():
    model = DofPPRRegressor(0.1).fit(range(8), [1, 1, 1, 1, 9, 7, 5, 3]).model_
    caption, rows = parsed(model)
    assert caption == "PiecewisePolynomial: 2 segment(s), 3 dof(s)"
    assert rows[1:] == [
        ["0", "0 <= t < 4", "4", "0", "y = 1"],
        ["1", "4 <= t <= 7", "4", "1", "y = 9 - 2*(t - 4)"],
    ]


def test_dates_and_channels():
    days = pd.date_range("2024-05-01", periods=4)
    caption, rows = parsed(DofPPRRegressor(1).fit(days, [[1, 2]] * 4).model_)
    assert "t = days since 2024-05-01" in caption
    assert rows[1][-1] == "y[0] = 1\ny[1] = 2"


def test_long_tables_show_their_ends():
    y = np.random.default_rng(0).normal(size=60)
    fitted = DofPPRRegressor(0, max_degree=0).fit(range(60), y)
    segments = [row[0] for row in parsed(fitted.model_)[1][1:]]
    assert segments == [*"01234", "…", "55", "56", "57", "58", "59"]
    rows = parsed(fitted.path_)[1]
    assert len(rows) == 12
    assert rows[1][:3] == [f"{fitted.path_.gammas[-1]:.4g}", "1", "1"]
    assert rows[-1] == ["0", "60", "60", "0"]


def test_users_text_is_escaped():
    def constant(t):
        return np.ones_like(t)

    constant.__name__ = HOSTILE
    frame = pd.DataFrame({HOSTILE: range(6)})
    fitted = DofPPRRegressor(
        1, time_column=HOSTILE, segment_model=BasisLeastSquares([constant])
    ).fit(frame, [0, 0, 0, 5, 5, 5])
    assert HOSTILE in parsed(fitted.model_)[1][1][-1]
    for shown in fitted, fitted.model_, fitted.path_:
        assert HOSTILE not in shown._repr_html_()
