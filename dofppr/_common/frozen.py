"""The base of everything that a fit returns or stores."""

from typing import Any

import numpy as np

# Of pickles and of `to_dict()`. docs/contributing.md says when and how to raise it.
FORMAT_VERSION = 1


def check_format_version(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ValueError(f"The stored format_version, {version!r}, is damaged.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This was stored with format_version {version}, and this release of "
            f"dofppr reads up to {FORMAT_VERSION}. Upgrade dofppr."
        )


class Frozen:
    """For frozen dataclasses: read-only arrays, and pickles that state their format."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return FORMAT_VERSION, vars(self)

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, fields = state
        check_format_version(version)
        vars(self).update(fields)
        Frozen.__post_init__(self)
