"""A caller's functions of time, as a design matrix and as a fitted sum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .types import Floats

Basis: TypeAlias = Sequence[Callable[[Floats], ArrayLike]]


@dataclass(frozen=True)
class Combination:
    functions: Basis
    coefficients: tuple[float, ...]

    def __call__(self, t: Floats) -> Floats:
        return design_matrix(self.functions, t) @ self.coefficients

    def __str__(self) -> str:
        return " + ".join(
            f"{coefficient:.7g}*{getattr(function, '__name__', f'f{index}')}(t)"
            for index, (coefficient, function) in enumerate(
                zip(self.coefficients, self.functions, strict=True)
            )
        ).replace("+ -", "- ")


def design_matrix(functions: Basis, t: Floats) -> Floats:
    design = np.empty((len(t), len(functions)))
    for index, function in enumerate(functions):
        values = np.asarray(function(t))
        if values.shape not in ((), (len(t),)) or not np.isfinite(values).all():
            raise ValueError(
                f"functions[{index}] must return one finite number for each time."
            )
        design[:, index] = values
    return design
