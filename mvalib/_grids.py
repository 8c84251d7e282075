"""Linear interpolation from one grid to another, whose nodes need not be evenly spaced."""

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
