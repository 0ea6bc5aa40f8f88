import json

import pytest
from numpy.testing import assert_allclose

from stored.released_calls import CALLS, RESULTS

EXPECTED = json.loads(RESULTS.read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_released_calls_give_the_same_results(name):
    # The data come from sin and cos, whose last digit depends on the platform.
    assert_allclose(CALLS[name](), EXPECTED[name], rtol=1e-9, atol=1e-9)
