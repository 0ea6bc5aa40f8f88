"""
Many series
===========

``ByGroup`` fits each series of a long frame. ``n_jobs`` spreads them over processes.

The data are the World Bank's rates of fertility, and ship with statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import fertility

from dofppr import ByGroup, DofPPRRegressor
from dofppr.plot import plot_fit

countries = ["China", "Iran, Islamic Rep.", "Romania", "Russian Federation"]
wide = fertility.load_pandas().data.set_index("Country Name").loc[countries]
long = wide.loc[:, "1960":"2011"].melt(var_name="year", ignore_index=False)
long = long.astype({"year": int}).reset_index()

lines = DofPPRRegressor("robust", continuity="auto", max_degree=1)
panel = ByGroup(lines, by="Country Name")
fitted = panel.fit(long[["Country Name", "year"]], long["value"]).estimators_

figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
for ax, (country, rows) in zip(axes.flat, long.groupby("Country Name"), strict=True):
    print(f"{country}:", fitted[country].breakpoints_.round())
    plot_fit(fitted[country], rows[["year"]], rows["value"], ax)
    ax.set(title=country, ylabel="births per woman")
figure.savefig("many_series.png")
