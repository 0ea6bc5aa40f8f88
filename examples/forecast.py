"""
A forecast, and a filled gap
============================

Fill a gap in the unemployment of the USA, and forecast its gross domestic product.

Both series are in the public domain and ship with statsmodels. Each fit sees only the
rows outside the shaded years, and the band should hold 95% of the others.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

data = macrodata.load_pandas().data
year = data["year"] + (data["quarter"] - 1) / 4
cases = [
    ("Unemployment in %", "unemp", (1976.5, 1979)),
    ("Real GDP", "realgdp", (2002, 2009.5)),
]

figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for ax, (title, column, years) in zip(axes, cases, strict=True):
    y, is_hidden = data[column], year.between(*years)
    regressor = DofPPRRegressor().fit(year[~is_hidden], y[~is_hidden])
    values, std = regressor.predict(year[is_hidden], return_std=True)
    covered = (abs(y[is_hidden] - values) <= 1.96 * std).mean()
    print(f"{title}: the band covers {covered:.0%} of the hidden rows")

    plot_fit(regressor, year, y, ax, band=True)
    ax.axvspan(*years, color="0.93", zorder=0)
    ax.set_title(title)
figure.savefig("forecast.png", dpi=100)
