"""
A threshold, where x is not time
================================

Any ordered variable will do for the time, unsorted and repeated. Here two lines that
meet show from which income on households spend less of it on food.

The data are Engel's, on Belgian households in 1857. They are in the public domain and
ship with statsmodels.
"""

from statsmodels.datasets import engel

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

data = engel.load_pandas().data
income, food = data["income"], data["foodexp"]
# The scatter grows with the income, so richer households count for less.
regressor = DofPPRRegressor(
    0, n_segments=2, continuity="joined", max_degree=1, min_segment_length=20
).fit(income, food, sample_weight=income**-2.0)
print(regressor.summary()[["start", "slope", "slope_low", "slope_high"]].round(2))

ax = plot_fit(regressor, income, food)
ax.set(xlabel="income in francs", ylabel="spending on food")
ax.figure.savefig("threshold.png")
