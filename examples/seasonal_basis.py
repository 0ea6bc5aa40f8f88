"""
A basis of your own
===================

Find where a yearly cycle begins and where it changes, with your own basis.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit
from dofppr.segment_models import BasisLeastSquares


def sin_year(days: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sin(2 * np.pi * days / 365.25)


def cos_year(days: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.cos(2 * np.pi * days / 365.25)


weeks = pd.date_range("2016-01-01", periods=360, freq="7D")
days = 7.0 * np.arange(360)
signal = np.select(
    [weeks < "2018-03", weeks < "2020-09"],
    [10, 12 + 3 * sin_year(days)],
    8 + sin_year(days) + 2 * cos_year(days),
)
y = np.random.default_rng(0).normal(signal, 0.6)

basis = BasisLeastSquares([np.ones_like, sin_year, cos_year])
regressor = DofPPRRegressor("robust", segment_model=basis).fit(weeks, y)
print(regressor.model_)

figure, ax = plt.subplots(figsize=(9, 3), layout="constrained")
plot_fit(regressor, weeks, y, ax)
figure.savefig("seasonal_basis.png", dpi=100)
