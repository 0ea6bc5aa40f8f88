"""Checks of single arguments, with errors that name them."""

import importlib
import inspect
import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from .types import Seed

PACKAGE_FOLDER = Path(__file__).parents[1]


class TooFewSamples(ValueError):
    """A series is empty, or too short for its settings. A panel goes on without it."""


class Advice(NamedTuple):
    message: str
    category: type[Warning]


_collected: ContextVar[list[Advice] | None] = ContextVar("collected", default=None)


def check_option(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        choices = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {choices}; got {value!r}.")
    return str(value)


def check_integer(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer >= {least}; got {value!r}.")
    return int(value)


def check_number(name: str, value: Any) -> float:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not is_real or not 0 <= value < math.inf:
        raise ValueError(f"{name} must be a finite number >= 0; got {value!r}.")
    with suppress(OverflowError):
        if (number := float(value)) < math.inf:
            return number
    raise ValueError(f"{name} lies outside the range of a float. Rescale the signal.")


def check_confidence_level(name: str, value: Any) -> float:
    if not 0 < (level := check_number(name, value)) < 1:
        raise ValueError(f"{name} must lie in (0, 1); got {value!r}.")
    return level


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, Integral | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def as_generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(check_integer("random_state", random_state, 0))


def import_optional(module: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Install it with: pip install {package}"
        ) from error


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into the package, however deep this call is."""
    if (collected := _collected.get()) is not None:
        collected.append(Advice(message, category))
        return
    warnings.warn(message, category, stacklevel=_caller()[1] - 1)


def caller_module() -> str:
    """The name of the module that called into the package."""
    frame = _caller()[0]
    return frame.f_globals.get("__name__", "") if frame else ""


def _caller() -> tuple[FrameType | None, int]:
    """The first frame outside the package, and its level from here."""
    frame, level = inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    return frame, level


@contextmanager
def collecting_warnings() -> Iterator[list[Advice]]:
    """Keep the package's warnings in a list. Unlike `catch_warnings`, this is safe in
    threads."""
    token = _collected.set(collected := list[Advice]())
    try:
        yield collected
    finally:
        _collected.reset(token)
