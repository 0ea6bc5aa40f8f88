"""
Lines that meet
===============

Eras of inflation, as joined lines through the logarithm of consumer prices.

The data are quarterly US figures from the Federal Reserve Bank of St. Louis. They are
in the public domain and ship with statsmodels.
"""

import numpy as np
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

data = macrodata.load_pandas().data
year, log_prices = data["year"] + (data["quarter"] - 0.5) / 4, np.log(data["cpi"])
# The default would follow every bend of the curve, and "robust" keeps the eras.
regressor = DofPPRRegressor("robust", continuity="joined", max_degree=1)
regressor.fit(year, log_prices)

eras = regressor.model_.to_frame()[["start", "end"]]
slopes = regressor.model_.derivative().segment_means()
print(eras.assign(percent_a_year=100 * np.expm1(slopes)).round(1))

ax = plot_fit(regressor, year, log_prices)
ax.set(xlabel="year", ylabel="ln of the price index", title="US consumer prices")
ax.figure.savefig("inflation.png")
