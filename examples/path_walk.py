"""
Every penalty at once
=====================

Walk along the path: one fit holds the best model for every penalty.
"""

import matplotlib.pyplot as plt

from dofppr import DofPPRRegressor
from dofppr.datasets import make_heavisine
from dofppr.plot import plot_cv, plot_path

t, y, _, _ = make_heavisine(400, random_state=0)
regressor = DofPPRRegressor("robust").fit(t, y)
path = regressor.path_

figure, axes = plt.subplot_mosaic(
    "aabbcc;dddeee", figsize=(10, 5.5), layout="constrained"
)
models = {
    "a": path.model(max_dofs=5),
    "b": regressor.model_,
    "c": path.model(gamma=regressor.gamma_ / 4),
}
for key, model in models.items():
    axes[key].scatter(t, y, s=5, color="0.7")
    bounds = [0, *model.changepoints, len(t)]
    for piece, start, stop in zip(model.polynomials, bounds, bounds[1:], strict=False):
        axes[key].plot(
            t[start:stop], piece(t[start:stop]), "C0", marker=".", markersize=2
        )
    axes[key].set_title(f"{sum(model.degrees + 1)} dofs")
plot_path(regressor, axes["d"])
plot_cv(regressor, axes["e"])
figure.savefig("path_walk.png", dpi=100)

strengths = path.changepoint_strengths
for row in sorted(strengths, key=strengths.__getitem__, reverse=True)[:4]:
    print(f"The change at t = {t[row]:.3f} survives up to gamma = {strengths[row]:.1f}")
