"""
More changes, or fewer
======================

``sensitivity`` divides the penalty that the rule chose, so it works in any units.

The data are the rate of three-month US treasury bills. They are in the public domain
and ship with statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import macrodata

from dofppr import DofPPRChangepointDetector
from dofppr.plot import plot_fit

data = macrodata.load_pandas().data
year = data["year"] + (data["quarter"] - 1) / 4

figure, axes = plt.subplots(3, figsize=(9, 6), sharex=True, layout="constrained")
for ax, sensitivity in zip(axes, (1, 3, 10), strict=True):
    detector = DofPPRChangepointDetector(sensitivity=sensitivity)
    detector.fit(year, data["tbilrate"])
    print(f"sensitivity={sensitivity}: {len(detector.changepoints_)} changes")
    plot_fit(detector, year, data["tbilrate"], ax)
    ax.set(title=f"sensitivity={sensitivity}", ylabel="%")
figure.savefig("sensitivity.png")
