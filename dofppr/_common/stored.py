"""What every stored form shares: its version, and arrays as plain data."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

# Of pickles and of `to_dict()`. docs/contributing.md says when and how to raise it.
FORMAT_VERSION = 4
ARRAY_KEYS = {"dtype", "shape", "data"}

Named = TypeVar("Named")


class _ModuleAlias(str):
    """A public module's name that, as a key of `sys.modules`, finds a private one.

    pickle stores the text of a class's `__module__`, and `inspect` reads the file of
    the module that it finds. Neither has another hook, so one value must serve both.
    """

    home: str

    def __eq__(self, other: object) -> bool:
        return other in (str(self), self.home)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.home)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def public(definition: Named, module: str = "dofppr") -> Named:
    """Have pickles name a class or function as `module.Name`, wherever it lives."""
    if not isinstance(definition, type):  # a function's code knows its own file
        definition.__module__ = module
        return definition
    alias = _ModuleAlias(module)
    alias.home = definition.__module__
    # From Python 3.13 on `inspect` needs this, and a new `__module__` deletes it.
    first_line = vars(definition).get("__firstlineno__")
    definition.__module__ = alias
    if first_line is not None:
        setattr(definition, "__firstlineno__", first_line)  # noqa: B010
    return definition


def check_format_version(version: object) -> int:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ValueError(f"The stored format_version, {version!r}, is damaged.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This was stored with format_version {version}, and this release of "
            f"dofppr reads up to {FORMAT_VERSION}. Upgrade dofppr."
        )
    return version


def pack(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A versioned state without arrays, whose pickles name NumPy's private modules."""
    return {"format_version": FORMAT_VERSION, **_packed(dict(fields))}


def unpack(state: Mapping[str, Any]) -> dict[str, Any]:
    fields = dict(state)
    check_format_version(fields.pop("format_version", None))
    return _unpacked(fields)


def _packed(value: Any) -> Any:
    is_array = type(value) is np.ndarray and value.dtype.kind in "biufUOm"
    if is_array or isinstance(value, np.timedelta64):  # whose item() may be an integer
        data = value.ravel().tolist() if value.dtype.kind == "O" else value.tobytes()
        return {"dtype": value.dtype.str, "shape": value.shape, "data": data}
    if type(value) is dict:
        return {key: _packed(entry) for key, entry in value.items()}
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def _unpacked(value: Any) -> Any:
    if type(value) is not dict:
        return value
    if value.keys() != ARRAY_KEYS:
        return {key: _unpacked(entry) for key, entry in value.items()}
    dtype = np.dtype(value["dtype"])
    read = np.fromiter if dtype.kind == "O" else np.frombuffer
    flat: Any = read(value["data"], dtype)
    array = flat.reshape(value["shape"]).astype(dtype.newbyteorder("="))
    return array[()] if dtype.kind == "m" else array
