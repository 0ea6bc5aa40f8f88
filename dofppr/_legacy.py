"""Opens pickles of format version 1, which name private modules that are gone."""

import sys

from ._estimators import bootstrap, detector, regressor
from ._inputs import series, time_axis
from ._results import model, path
from ._solvers import pieces, settings

for module in (
    bootstrap,
    detector,
    regressor,
    series,
    time_axis,
    model,
    path,
    pieces,
    settings,
):
    sys.modules["dofppr._" + module.__name__.rpartition(".")[2]] = module
