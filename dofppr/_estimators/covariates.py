"""The columns of X that hold covariates."""

from typing import Any

import numpy as np

from .._common import Floats
from .._inputs import Table, TimePlace


def covariate_positions(table: Table, covariates: Any) -> list[int]:
    return [] if covariates is None else table.positions(covariates, "covariates")


def check_covariates(positions: list[int], place: TimePlace, signal: list[int]) -> None:
    if len({*positions} - {place.column, *signal}) < len(positions):
        raise ValueError(
            "covariates must name columns other than the time and the signal, each "
            f"once; got the positions {positions}."
        )


def read_covariates(table: Table, positions: list[int]) -> Floats:
    result = np.empty((table.shape[0], len(positions)))
    for index, position in enumerate(positions):
        key = table.labels[position] if table.labels else position
        name = f"The column {key!r} of covariates"
        if table.is_category(position):
            raise ValueError(
                f"{name} is a category, whose values need not be amounts. Encode it "
                "first, as with pandas.get_dummies, or convert it to numbers."
            )
        result[:, index] = table.numbers([position], name)[:, 0]
    return result
