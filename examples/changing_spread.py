"""
A change in spread
==================

The Great Moderation: US growth kept its pace in 1984, but became far steadier.

The data are the US Bureau of Economic Analysis's, and ship with statsmodels.
"""

import numpy as np
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

economy = macrodata.load_pandas().data
years = (economy["year"] + (economy["quarter"] - 1) / 4)[1:]
growth = 400 * np.diff(np.log(economy["realgdp"]))  # in percent a year

fitted = DofPPRRegressor(variance="per_segment").fit(years, growth)
table = fitted.summary()[["start", "end", "level", "level_se"]]
print(table.assign(noise_std=fitted.noise_std_).round(2))

ax = plot_fit(fitted, years, growth, band=True)
ax.set(xlabel="year", ylabel="% a year", title="Growth of US real GDP")
ax.figure.savefig("changing_spread.png")
