"""Finding the parts, and their tables."""

import importlib
import pkgutil
from typing import NamedTuple

from . import accuracy, speed
from .tables import MAKERS, Maker


class Part(NamedTuple):
    name: str  # group.module
    summary: str
    tables: dict[str, Maker]  # by group.module.function


def all_parts() -> list[Part]:
    parts = []
    for group in accuracy, speed:
        for found in pkgutil.iter_modules(group.__path__, f"{group.__name__}."):
            module = importlib.import_module(found.name)
            name = found.name.partition(".")[2]
            tables = {f"{name}.{one.__name__}": one for one in MAKERS[found.name]}
            parts.append(Part(name, (module.__doc__ or "").split("\n")[0], tables))
    return parts


def is_named(table: str, asked: str) -> bool:
    """Whether `asked` is the table's name, or that of its part or its group."""
    return f"{table}.".startswith(f"{asked}.")
