"""
In a pipeline
=============

Both estimators inside scikit-learn's composites, on a dated frame.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import sklearn
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from dofppr import DofPPRChangepointDetector, DofPPRRegressor

rng = np.random.default_rng(0)
day = np.arange(300)
X = pd.DataFrame(
    {"date": pd.date_range("2024-01-01", periods=300), "ads": rng.random(300)}
)
sales = np.where(day < 120, 40, 0.2 * day + 35) + 6 * X["ads"] + rng.normal(size=300)
weights = np.where(day % 7 == 6, 0.5, 1)

with sklearn.config_context(enable_metadata_routing=True):
    detector = DofPPRChangepointDetector(features=["segment", "trend"])
    detector.set_fit_request(sample_weight=True)
    columns = ColumnTransformer(
        [("change", detector, ["date"])], remainder="passthrough"
    )
    pipeline = make_pipeline(columns, Ridge().set_fit_request(sample_weight=True))
    pipeline.set_output(transform="pandas").fit(X, sales, sample_weight=weights)
print(pipeline[:-1].transform(X).tail(2))

detector = DofPPRChangepointDetector(time_column="date").set_output(transform="polars")
print(detector.fit_transform(pl.DataFrame(X.to_dict("list")), sales).tail(2))

# Fitting the logarithm makes each segment a rate of growth.
growth = TransformedTargetRegressor(
    DofPPRRegressor(time_column="date", max_degree=1), func=np.log, inverse_func=np.exp
)
print(growth.fit(X, sales).regressor_.model_)

figure, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
ax.plot(X["date"], sales, ".", color="0.7", label="sales")
ax.plot(X["date"], pipeline.predict(X), linewidth=1, label="the pipeline")
ax.plot(X["date"], growth.predict(X), label="rates of growth, without the ads")
ax.legend(frameon=False)
figure.savefig("pipelines.png")
