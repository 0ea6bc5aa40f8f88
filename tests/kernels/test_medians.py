import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

from dofppr._kernels import moving_median

PADDING = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge"}


@pytest.mark.parametrize("mode", PADDING)
@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 21, 31])
@pytest.mark.parametrize("n", [1, 2, 7, 21, 200])
def test_a_moving_median_is_the_middle_of_each_sorted_window(mode, size, n):
    rng = np.random.default_rng(n)
    tied = rng.choice([-np.inf, 0, 1, 2, np.inf], n)
    for y in np.c_[rng.normal(size=n), tied, np.arange(n)].T:
        for origin in {0, (size - 1) // 2, -(size // 2)}:
            before = size // 2 + origin
            padded = np.pad(y, (before, size - 1 - before), PADDING[mode])
            expected = np.sort(sliding_window_view(padded, size))[:, size // 2]
            assert_array_equal(moving_median(y, size, mode, origin), expected)


def test_an_empty_series_has_no_medians():
    assert moving_median(np.empty(0), 5).shape == (0,)
