"""
A curve that never falls
========================

Isotonic regression takes a step wherever the noise happens to rise. Monotone pieces
keep only what the data bear out, and can be read as an equation or a few.
"""

import numpy as np
from sklearn.isotonic import IsotonicRegression

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

t = np.linspace(0, 1, 200)
y = np.random.default_rng(0).normal(np.tanh(8 * t - 4), 0.2)

rising = DofPPRRegressor(monotonic="increasing").fit(t, y)
print(rising.model_)

ax = plot_fit(rising, t, y)
steps = IsotonicRegression().fit_transform(t, y)
ax.step(t, steps, where="mid", color="0.2", linewidth=0.8, label="isotonic regression")
ax.legend()
ax.figure.savefig("shapes.png")
