"""Linear maps from one grid to another, whose nodes need not be evenly spaced."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates


def hat_weights(points: np.ndarray, nodes: np.ndarray) -> sparse.csr_array:
    """The matrix that interpolates linearly from ``nodes`` to ``points``, and holds the end values."""
    position = np.interp(points, nodes, np.arange(nodes.size))
    below = position.astype(np.intp)
    columns = np.r_[below, np.minimum(below + 1, nodes.size - 1)]
    weights = np.r_[1 - (position - below), position - below]
    rows = np.tile(np.arange(points.size), 2)
    return sparse.csr_array((weights, (rows, columns)), shape=(points.size, nodes.size))


class Banded:
    """A sparse matrix in which each column uses a short run of rows, kept as a few small dense blocks.

    BLAS multiplies those many times faster than scipy multiplies the sparse matrix.
    """

    def __init__(self, matrix: np.ndarray | sparse.sparray, columns: int = 32) -> None:
        """Each block has so many ``columns``."""
        matrix = sparse.csc_array(matrix, dtype=np.float32)
        self.shape, self._blocks = matrix.shape, []
        for first in range(0, self.shape[1], columns):
            starts = matrix.indptr[first : first + columns + 1]
            used, values = (part[starts[0] : starts[-1]] for part in (matrix.indices, matrix.data))
            rows = slice(int(used.min()), int(used.max()) + 1) if used.size else slice(0, 0)
            block = np.zeros((rows.stop - rows.start, starts.size - 1), np.float32)
            block[used - rows.start, np.repeat(np.arange(starts.size - 1), np.diff(starts))] = values
            self._blocks.append((rows, slice(first, first + columns), block))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """``values @ matrix``, in single precision."""
        out = np.empty((*values.shape[:-1], self.shape[1]), np.float32)
        for rows, columns, block in self._blocks:
            np.matmul(values[..., rows], block, out=out[..., columns])
        return out


def gaussian_weights(size: int, sigma: float, truncate: float = 4.0) -> sparse.csc_array:
    """What multiplies a row of this ``size`` to smooth it as scipy's ``gaussian_filter1d`` does."""
    reach = int(truncate * sigma + 0.5)
    lags, column = np.arange(-reach, reach + 1), np.arange(size)
    weights = np.exp(-0.5 * (lags / (sigma or 1)) ** 2)
    row = (column[:, None] + lags) % (2 * size)
    places = np.minimum(row, 2 * size - 1 - row).ravel(), column.repeat(lags.size)  # reflected at the ends
    return sparse.csc_array((np.tile(weights / weights.sum(), size), places), (size, size))


@lru_cache(16)
def gaussian(size: int, sigma: float, truncate: float = 4.0) -> Banded:
    """`gaussian_weights`, ready to apply."""
    return Banded(gaussian_weights(size, sigma, truncate))


def resample(
    values: np.ndarray, axes: tuple[np.ndarray, np.ndarray], u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Bilinear interpolation on a grid at the points (u, v). Edge values hold beyond it."""
    if np.shape(u)[1:] == (1,) and np.ndim(v) == 1:  # another grid
        return hat_weights(u[:, 0], axes[0]) @ (hat_weights(v, axes[1]) @ values.T).T
    at = [
        np.interp(p, axis, np.arange(axis.size))
        for p, axis in zip(np.broadcast_arrays(u, v), axes, strict=True)
    ]
    return map_coordinates(values, at, order=1, mode="nearest")
