"""Public names show their source, though pickles do not tell where it lives."""

import inspect
import pickle

import pytest

import dofppr

PUBLIC = [
    getattr(dofppr, name)
    for name in dofppr.__all__
    if not inspect.ismodule(getattr(dofppr, name))
]


@pytest.mark.parametrize("definition", PUBLIC)
def test_inspect_finds_the_source(definition):
    lines, _ = inspect.getsourcelines(definition)
    head = next(line for line in lines if not line.startswith("@"))
    keyword = "class" if inspect.isclass(definition) else "def"
    assert head.startswith(f"{keyword} {definition.__name__}")


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("definition", PUBLIC)
def test_every_protocol_stores_the_public_path(definition, protocol):
    assert definition.__module__ == "dofppr"
    stored = pickle.dumps(definition, protocol)
    assert b"dofppr." not in stored
    assert pickle.loads(stored) is definition
