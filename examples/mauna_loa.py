"""
The trend under a cycle
=======================

The trend of CO2 under its yearly cycle, and how sure its slopes are.

The data are weekly readings from Mauna Loa (Keeling and Whorf, Scripps Institution of
Oceanography). They are in the public domain and ship with statsmodels.
"""

from statsmodels.datasets import co2

from dofppr import DofPPRRegressor
from dofppr.plot import plot_components

weekly = co2.load_pandas().data["co2"]
regressor = DofPPRRegressor("robust", seasonality="year", nan_policy="omit")
regressor.fit(weekly.index, weekly)

summary = regressor.summary()
per_year = 365.2425 * summary[["slope", "slope_low", "slope_high"]]
print("ppm a year:", summary[["start", "end"]].join(per_year.round(2)), sep="\n")

axes = plot_components(regressor, weekly.index, weekly)
axes[0].set_title("CO₂ at Mauna Loa, in ppm")
axes[0].figure.savefig("mauna_loa.png", dpi=100)
