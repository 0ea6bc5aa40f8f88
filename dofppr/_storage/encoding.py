"""Arrays as plain data, since their own pickles name NumPy's private modules."""

from typing import Any

import numpy as np

ARRAY_KEYS = {"dtype", "shape", "data"}


def encoded(value: Any) -> Any:
    """Nested dicts and lists, with Python's own types in the place of NumPy's."""
    is_array = type(value) is np.ndarray and value.dtype.kind in "biufUOm"
    if is_array or isinstance(value, np.timedelta64):  # whose item() may be an integer
        data = value.ravel().tolist() if value.dtype.kind == "O" else value.tobytes()
        return {"dtype": value.dtype.str, "shape": value.shape, "data": data}
    if type(value) is dict:
        return {key: encoded(entry) for key, entry in value.items()}
    if type(value) is list:
        return list(map(encoded, value))
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def decoded(value: Any) -> Any:
    """The inverse of `encoded`, in this machine's byte order."""
    if type(value) is list:
        return list(map(decoded, value))
    if type(value) is not dict:
        return value
    if value.keys() != ARRAY_KEYS:
        return {key: decoded(entry) for key, entry in value.items()}
    dtype = np.dtype(value["dtype"])
    read = np.fromiter if dtype.kind == "O" else np.frombuffer
    flat: Any = read(value["data"], dtype)
    array = flat.reshape(value["shape"]).astype(dtype.newbyteorder("="))
    return array[()] if dtype.kind == "m" and not array.ndim else array
