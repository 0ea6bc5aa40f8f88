"""
Beside ruptures and pwlf
========================

With the same cost and penalty, ruptures finds the same steps; but you must choose that
penalty, and the degree. pwlf fits joined lines by a random search, and must be told
their number. This example needs both packages.

The data are in the public domain and ship with statsmodels.
"""

from time import perf_counter

import matplotlib.pyplot as plt
import numpy as np
import pwlf
import ruptures
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor, detect_changepoints

data = macrodata.load_pandas().data[1:]
year = (data["year"] + (data["quarter"] - 1) / 4).to_numpy()
rate, prices = data["realint"].to_numpy(), np.log(data["cpi"].to_numpy())
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")

pelt = ruptures.Pelt("l2", min_size=1, jump=1).fit(rate).predict(pen=80)[:-1]
steps = detect_changepoints(rate, gamma=80, max_degree=0)
print("ruptures:", pelt, "dofppr:", steps.tolist())
left.plot(year, rate, ".", color="0.7")
left.vlines(year[pelt], -7, 11, "C1", linewidth=4, label="ruptures")
left.vlines(year[steps], -7, 11, "k", "dotted", label="dofppr")
left.set_title("Steps in the real rate of interest")

began, theirs = perf_counter(), pwlf.PiecewiseLinFit(year, prices, seed=0)
theirs.fit(4)
between = perf_counter()
ours = DofPPRRegressor(0, n_segments=4, continuity="joined", max_degree=1)
ours.fit(year, prices)
for name, lines, seconds, style in (
    ("pwlf", theirs, between - began, {"color": "C1", "linewidth": 4}),
    ("dofppr", ours, perf_counter() - between, {"color": "k", "linestyle": "dotted"}),
):
    squares = np.sum((prices - lines.predict(year)) ** 2)
    print(f"{name}: a residual of {squares:.5f} in {seconds:.3f} s")
    right.plot(year, lines.predict(year), label=name, **style)
right.set_title("Four lines through the logarithm of prices")

left.legend()
right.legend()
figure.savefig("peers.png")
