"""
A long series
=============

A long series needs no argument. The rule tries a few penalties, each in about linear
time, and the path over all of them is computed only if you read it.
"""

import matplotlib.pyplot as plt
import numpy as np

from dofppr import DofPPRChangepointDetector

rng, t = np.random.default_rng(0), np.arange(100_000)
changes = np.sort(rng.choice(len(t), 12, replace=False))
y = rng.normal(rng.normal(0, 2, 13)[changes.searchsorted(t, "right")])

detector = DofPPRChangepointDetector()
print("True: ", changes)
print("Found:", detector.fit(t, y).changepoints_)

figure, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
ax.plot(t, y, ",", color="0.75")
ax.plot(t, detector.model_(t))
figure.savefig("long_series.png")
