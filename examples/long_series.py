"""
A long series
=============

The path over all penalties takes quadratic time. With ``compute_path=False`` the rule
tries a few penalties instead, each in about linear time.
"""

import matplotlib.pyplot as plt
import numpy as np

from dofppr import DofPPRChangepointDetector

rng, t = np.random.default_rng(0), np.arange(100_000)
changes = np.sort(rng.choice(len(t), 12, replace=False))
y = rng.normal(rng.normal(0, 2, 13)[changes.searchsorted(t, "right")])

detector = DofPPRChangepointDetector("robust", max_degree=1, compute_path=False)
print("True: ", changes)
print("Found:", detector.fit(t, y).changepoints_)

figure, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
ax.plot(t, y, ",", color="0.75")
ax.plot(t, detector.model_(t))
figure.savefig("long_series.png")
