"""
A given number of segments
==========================

``n_segments`` gives the best model with exactly that many. The models are not nested:
a further segment may move all the breaks.

The data are the US real rate of interest, which is in the public domain and ships with
statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

data = macrodata.load_pandas().data[1:]
year, rate = data["year"] + (data["quarter"] - 1) / 4, data["realint"]

figure, axes = plt.subplots(3, figsize=(9, 6), sharex=True, layout="constrained")
for ax, count in zip(axes, (2, 3, 5), strict=True):
    fitted = DofPPRRegressor(n_segments=count, max_degree=0, min_segment_length=8)
    print(f"{count} segments:", fitted.fit(year, rate).breakpoints_.round(1))
    plot_fit(fitted, year, rate, ax).set(title=f"n_segments={count}", ylabel="%")
figure.savefig("given_number.png")
