"""
Changepoint features for a forecaster
=====================================

What changepoint features add to a model that must predict later rows.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import DofPPRChangepointDetector

# A machine's wear grows until each repair. A noisy sensor sees it, and so does the
# scrap rate, which also depends on the load.
rng = np.random.default_rng(0)
wear = np.concatenate([np.linspace(0, 4, n) for n in (170, 230, 200, 150, 250)])
X = pd.DataFrame(
    {"hour": np.arange(1000), "load": rng.normal(size=1000), "sensor": rng.normal(wear)}
)
scrap = rng.normal(wear + 0.5 * X["load"], 0.4)

# "segment" and "time_since_change" grow beyond their training range, which would
# mislead a linear model on later rows.
options = {
    "time_column": "hour",
    "signal_column": "sensor",
    "features": ["trend", "slope"],
}
detectors = {
    "no features": "drop",
    "causal=False": DofPPRChangepointDetector(causal=False, **options),
    "the default": DofPPRChangepointDetector(**options),
}
scores = {}
for name, detector in detectors.items():
    # Inside the pipeline, the detector is fitted to the training rows of each fold.
    columns = make_column_transformer(
        (detector, ["hour", "sensor"]), ("passthrough", ["load", "sensor"])
    )
    model = make_pipeline(columns, StandardScaler(), Ridge())
    scores[name] = cross_val_score(model, X, scrap, cv=TimeSeriesSplit(3)).mean()
    print(f"R² on later rows, {name}: {scores[name]:.2f}")

# Only the default, causal features still follow the sensor after the training rows.
figure, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
ax.plot(X["hour"], X["sensor"], ".", color="0.8", markersize=3)
for name in "causal=False", "the default":
    detector = detectors[name].fit(X[:550])
    trend = np.r_[detector.transform(X[:550]), detector.transform(X[550:])][:, 0]
    ax.plot(X["hour"], trend, label=name, linewidth=1)
ax.axvspan(550, 1000, color="0.95", zorder=0, label="later rows")
ax.set(xlabel="hour", ylabel='the "trend" feature', ylim=(-3, 9))
ax.legend(frameon=False, ncols=3)
figure.savefig("changepoint_features.png")
