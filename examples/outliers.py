"""
Outliers
========

The regressor estimates the mean, so spikes lift its levels, and two in a row can get a
segment. Neither happens if they are set aside, or if the loss is absolute. The detector
and ``gamma="robust"`` set spikes aside by default.
"""

import matplotlib.pyplot as plt
import numpy as np

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit
from dofppr.segment_models import LeastAbsoluteDeviation

rng, t = np.random.default_rng(0), np.arange(300)
y = rng.normal(np.repeat([0, 4, 1], 100))
y[rng.choice(300, 9, replace=False)] += rng.uniform(12, 25, 9)

cases = {
    "the regressor's default": DofPPRRegressor(),
    'outlier_policy="omit"': DofPPRRegressor(outlier_policy="omit"),
    "medians": DofPPRRegressor(
        segment_model=LeastAbsoluteDeviation(), min_segment_length=5
    ),
}
figure, axes = plt.subplots(3, figsize=(9, 6), sharex=True, layout="constrained")
for ax, (title, regressor) in zip(axes, cases.items(), strict=True):
    print(f"{title}:", regressor.fit(t, y).changepoints_)
    plot_fit(regressor, t, y, ax).set_title(title)
figure.savefig("outliers.png")
