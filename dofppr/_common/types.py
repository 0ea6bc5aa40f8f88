"""Type aliases, the one integer type that the kernels take, and read-only records."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# Whatever a caller passes for data: a sequence, an array, a series or a frame.
Data: TypeAlias = Any
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


class Frozen:
    """For frozen dataclasses: makes their arrays read-only too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A record that comes back from another process is read-only again."""
        vars(self).update(state)
        self.__post_init__()


def as_indices(values: ArrayLike) -> Ints:
    """NumPy 1's default integer has 32 bits on Windows, and `np.intp` has 64."""
    return np.ascontiguousarray(values, np.intp)
