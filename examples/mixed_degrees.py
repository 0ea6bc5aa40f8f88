"""
Mixed degrees, and how sure the breaks are
==========================================

Recover segments of different degrees, and show how sure each break is.
"""

import matplotlib.pyplot as plt

from dofppr import DofPPRRegressor, bootstrap_breakpoints
from dofppr.datasets import make_paper_signal
from dofppr.plot import plot_fit

t, y, _, _ = make_paper_signal(1000, noise=0.03, random_state=0)
regressor = DofPPRRegressor().fit(t, y)
intervals = bootstrap_breakpoints(regressor, t, y, n_resamples=100, random_state=0)
print(regressor.model_)
print("Share of resamples with each break:", intervals.support)

figure, ax = plt.subplots(figsize=(9, 3), layout="constrained")
plot_fit(regressor, t, y, ax, intervals=intervals)
ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
figure.savefig("mixed_degrees.png", dpi=110)
