"""Predict between and beyond the training dates, with each extrapolation mode."""

import numpy as np
import pandas as pd

from dofppr import DofPPRRegressor

dates = pd.date_range("2024-01-01", periods=120, tz="Europe/Berlin")
day = np.arange(120)
y = np.where(day < 60, 20, 0.01 * (day - 60) ** 2) + np.random.default_rng(0).normal(
    size=120
)

# Any zone and unit will do: only the instants count.
new = pd.to_datetime(
    ["2024-02-10 12:00", "2024-05-15 00:00", "2024-07-01 00:00"], utc=True
)
for mode in "forecast", "continue", "linear", "constant", "error":
    regressor = DofPPRRegressor(extrapolation=mode).fit(dates, y)
    try:
        print(f"{mode:>8}:", regressor.predict(new).round(1))
    except ValueError as error:
        print(f"{mode:>8}:", error)
