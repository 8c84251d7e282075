"""The smoothness expected of a model, and the damped least-squares step that it leads to."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

Scale = tuple[float, float, float]


def _root(axis: np.ndarray, length: float) -> np.ndarray:
    """R, with few columns, for which R Rᵀ = exp(-r² / 2ℓ²)."""
    centres = np.arange(axis[0] - 2 * length, axis[-1] + 2.5 * length, length / 2)
    root = np.exp(-(((axis[:, None] - centres) / length) ** 2))
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def trend(values: np.ndarray, known: np.ndarray, wanted: np.ndarray, length: float) -> np.ndarray:
    """Smooth the first axis by fitting lines under a Gaussian window, which keeps a gradient to the ends."""
    distance = (known - wanted[:, None]) / length
    weight = np.exp(-0.5 * (distance**2 - (distance**2).min(axis=1, keepdims=True)))
    weight /= weight.sum(axis=1, keepdims=True)
    mean = (weight * distance).sum(axis=1, keepdims=True)
    centred = distance - mean
    variance = (weight * centred**2).sum(axis=1, keepdims=True) + 1e-6
    return weight * (1 - centred * mean / variance) @ values


class Prior:
    """A covariance C on a grid: the sum of σ² exp(-Δx²/2ℓx² - Δz²/2ℓz²) over ``scales`` of (σ, ℓx, ℓz)."""

    def __init__(self, x: np.ndarray, z: np.ndarray, scales: Sequence[Scale]) -> None:
        self.shape = (x.size, z.size)
        # A Gaussian much narrower than a cell is the identity, however narrow.
        finest = (x[1] - x[0]) / 4, (z[1] - z[0]) / 4
        self._roots = [
            (s * _root(x, max(lx, finest[0])), _root(z, max(lz, finest[1]))) for s, lx, lz in scales
        ]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """C applied to values on the grid, flattened or not."""
        grid = values.reshape(self.shape)
        return np.sum([a @ (a.T @ grid @ b) @ b.T for a, b in self._roots], axis=0).reshape(values.shape)

    def sample(self, generator: np.random.Generator) -> np.ndarray:
        """A flattened random field with this covariance."""
        fields = [a @ generator.normal(size=(a.shape[1], b.shape[1])) @ b.T for a, b in self._roots]
        return np.sum(fields, axis=0).ravel()

    def normal(self, matrix: csr_array, damping: float = 0.0) -> LinearOperator:
        """G C Gᵀ + damping I."""
        adjoint, size = matrix.T, matrix.shape[0]
        return LinearOperator((size, size), lambda a: matrix @ self(adjoint @ a) + damping * a, dtype=float)

    def solve(
        self, matrix: csr_array, data: np.ndarray, damping: float = 1.0, rtol: float = 1e-3
    ) -> np.ndarray:
        """The most likely model, C Gᵀ (G C Gᵀ + damping I)⁻¹ d, for noise of variance ``damping``."""
        return self(matrix.T @ cg(self.normal(matrix, damping), data, rtol=rtol, maxiter=400)[0])
