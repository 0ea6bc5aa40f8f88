"""The numbers that a fit works on."""

from dataclasses import dataclass

import numpy as np

from .types import Floats


class Frozen:
    """For frozen dataclasses: makes their arrays read-only too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Samples(Frozen):
    t: Floats  # strictly ascending
    y: Floats  # (samples, channels)
    weights: Floats  # positive

    def __len__(self) -> int:
        return len(self.t)

    @property
    def n_channels(self) -> int:
        return self.y.shape[1]
