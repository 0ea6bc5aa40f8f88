"""
From a long frame to a cross-validated model
============================================

``ByGroup`` makes causal features for each country inside one pipeline. Here they
predict next year's fertility, beside lags and a rolling mean, and together with them.

The data are the World Bank's, and ship with statsmodels.
"""

import matplotlib.pyplot as plt
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from statsmodels.datasets import fertility

from dofppr import ByGroup, DofPPRChangepointDetector

wide = fertility.load_pandas().data.set_index("Country Name").loc[:, "1960":"2011"]
long = wide.dropna()[::6].melt(var_name="year", value_name="rate", ignore_index=False)
long = long.astype({"year": int}).reset_index(names="country")
past = long.groupby("country")["rate"]
long["last"], long["before"] = past.shift(1), past.shift(2)
long["mean"] = past.transform(lambda rate: rate.rolling(5).mean().shift())
long = long.dropna()

detector = DofPPRChangepointDetector(
    time_column="year",
    signal_column="rate",
    features=["trend", "slope"],
)
ours = ByGroup(detector, by="country"), ["country", "year", "rate"]
choices = {
    "a rolling mean": [("passthrough", ["mean"])],
    "trend and slope": [ours],
    "two lags": [("passthrough", ["last", "before"])],
    "lags, trend and slope": [("passthrough", ["last", "before"]), ours],
}

errors = {}
for name, columns in choices.items():
    pipeline = make_pipeline(make_column_transformer(*columns), LinearRegression())
    scores = cross_val_score(
        pipeline,
        long,
        long["rate"],
        cv=TimeSeriesSplit(3),
        scoring="neg_mean_absolute_error",
    )
    errors[name] = -scores.mean()
    print(f"{name}: {errors[name]:.3f}")

figure, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
ax.bar_label(ax.barh(list(errors), list(errors.values())), fmt="%.3f", padding=3)
ax.set(xlabel="mean absolute error, in births per woman", xmargin=0.1)
figure.savefig("panel.png")
