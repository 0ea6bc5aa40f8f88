"""
Opening hours and a covariate
=============================

A shop's hourly sales follow its opening hours and its advertising. With both as shared
terms, the one change that is left is the one that matters.
"""

import numpy as np
import pandas as pd

from dofppr import DofPPRRegressor
from dofppr.plot import plot_components

rng, hours = np.random.default_rng(0), pd.date_range("2024-03", periods=504, freq="h")
X = pd.DataFrame({"hour": hours, "advertised": rng.integers(0, 2, 21).repeat(24)})
is_open = (hours.hour >= 9) & (hours.hour < 18)
level = np.where(hours < "2024-03-14", 10, 13)
sales = rng.normal(level + 25 * is_open + 5 * X["advertised"], 1.5)

fitted = DofPPRRegressor(seasonality="day", covariates="advertised").fit(X, sales)
print("Changes at", fitted.breakpoints_.astype("datetime64[h]"))
print("Advertising adds", fitted.coef_.round(1))

axes = plot_components(fitted, X, sales)
axes[0].figure.savefig("covariates.png")
