import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run on all cores, so threads that spin would only slow each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

try:
    from hypothesis import settings
except ImportError:  # The kernel tests, which check each wheel, run without it.
    pass
else:
    settings.register_profile(
        "seeded", derandomize=True, deadline=None, max_examples=60
    )
    settings.register_profile("thorough", deadline=None, max_examples=2000)
    settings.load_profile("seeded")


@pytest.fixture
def noise_as_it_is(monkeypatch):
    """The default rule without weights and clipping, which no given penalty repeats."""
    monkeypatch.setattr("dofppr._selection.choice.evened", lambda family, _: family)
