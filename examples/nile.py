"""
A first fit
===========

Fit the Nile's yearly flow at Aswan, print the segments and save nile.png.

The data are in the public domain (Cobb, Biometrika 65, 1978) and ship with statsmodels.
"""

from statsmodels.datasets import nile

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

data = nile.load_pandas().data
regressor = DofPPRRegressor().fit(data["year"], data["volume"])
print(regressor.model_)

ax = plot_fit(regressor, data["year"], data["volume"])
ax.set(xlabel="year", ylabel="flow in 10⁸ m³", title="The Nile at Aswan")
ax.figure.savefig("nile.png")
print("Saved nile.png")
