"""Banded matrices, against dense products and scipy's filter."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from mvalib._grids import Banded, gaussian


@pytest.mark.parametrize("seed", range(8))
def test_a_banded_product_is_the_dense_one(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 90, 2)
    apart = np.abs(np.linspace(0, 1, rows)[:, None] - np.linspace(0, 1, columns))
    matrix = rng.standard_normal(apart.shape) * (apart < 0.1) * (np.arange(columns) % 20 < 12)
    values = rng.standard_normal((2, 3, rows), np.float32)
    np.testing.assert_allclose(Banded(matrix, int(rng.integers(1, 9)))(values), values @ matrix, atol=1e-5)


@pytest.mark.parametrize(("size", "sigma"), [(200, 3.3), (50, 0.2), (7, 9.0), (1, 2.0)])
def test_the_gaussian_is_scipys_even_where_it_is_longer_than_the_row(size, sigma):
    values = np.random.default_rng(size).standard_normal((4, size), np.float32)
    np.testing.assert_allclose(gaussian(size, sigma)(values), gaussian_filter1d(values, sigma), atol=1e-6)
