"""What changepoint features add to a downstream model, on held-out rows."""

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dofppr import DofPPRChangepointDetector

# A machine's wear grows until each repair. A noisy sensor sees it, and so does the
# scrap rate, which also depends on the load.
rng = np.random.default_rng(0)
hour = np.arange(600)
wear = np.concatenate([np.linspace(0, 4, length) for length in (170, 230, 200)])
X = pd.DataFrame(
    {"hour": hour, "load": rng.normal(size=600), "sensor": rng.normal(wear)}
)
scrap = rng.normal(wear + 0.5 * X["load"], 0.4)

detectors = {
    "no features": "drop",
    "from y": DofPPRChangepointDetector("robust", time_column="hour"),
    "from the sensor": DofPPRChangepointDetector(
        "robust", time_column="hour", signal_column="sensor"
    ),
}
scores = {}
for name, detector in detectors.items():
    # Inside the pipeline, the detector sees only the training rows of each fold.
    columns = make_column_transformer((detector, list(X)), ("passthrough", list(X)))
    model = make_pipeline(columns, StandardScaler(), Ridge())
    folds = KFold(5, shuffle=True, random_state=0)
    scores[name] = cross_val_score(model, X, scrap, cv=folds).mean()
    print(f"Held-out R², {name}: {scores[name]:.2f}")
