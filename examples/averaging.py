"""
How likely is a change here?
============================

The best segmentation of the Nile's yearly flow has one change. The mean over all
segmentations shows how sure that is, and what else may have happened.
"""

import matplotlib.pyplot as plt
import statsmodels.api as sm

from dofppr import DofPPRRegressor, changepoint_posterior
from dofppr.plot import plot_fit

nile = sm.datasets.nile.load_pandas().data
year, flow = nile["year"], nile["volume"]

regressor = DofPPRRegressor(model_averaging=True).fit(year, flow)
posterior = changepoint_posterior(regressor)
for start, end in (1895, 1902), (1910, 1920), (1925, 1935):
    print(f"A change in {start} to {end}: {posterior.probability(start, end):.2f}")
print("1, 2, 3 segments:", posterior.n_segments[1:4].round(2))

figure, ax = plt.subplots(figsize=(9, 4.5), layout="constrained")
plot_fit(regressor, year, flow, ax, band=True, posterior=posterior)
ax.set(xlabel="year", ylabel="flow at Aswan")
figure.savefig("averaging.png")
