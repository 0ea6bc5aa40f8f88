"""Type aliases, and the one integer type that the kernels take."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# Whatever a caller passes for data: a sequence, an array, a series or a frame.
Data: TypeAlias = Any
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def as_indices(values: ArrayLike) -> Ints:
    """NumPy 1's default integer has 32 bits on Windows, and `np.intp` has 64."""
    return np.ascontiguousarray(values, np.intp)
