"""What is expected of an earth before the data are seen, and the most likely step once they are.

A prior is stated in one of two ways. `Roughness` lists differences that should be small: it suits an earth
with free trends or with steps. `Covariance` gives the sizes and widths of smooth bodies. The solver needs
only their `step` and their `errors`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..._execution import thread_map
from ...measurements._system import System

_DRAWS = 24  # random errors, whose spread is then known to 15 %
_GRADIENTS = 40  # steps of conjugate gradients. Five times as many change an earth by about 0.1 %


class Prior(Protocol):
    def step(self, system: System, precision: np.ndarray) -> np.ndarray:
        """The most likely change of the earth's parameters."""

    def errors(self, system: System, precision: np.ndarray) -> np.ndarray:
        """Random errors that the data would not notice, on ``(draw, parameter)``. They are seeded."""


def differences(shape: tuple[int, int], orders: tuple[int, int]) -> sparse.csr_array:
    """Finite differences of a flattened grid, of the given order along each of its axes."""
    parts = []
    for size, order in zip(shape, orders, strict=True):
        part = sparse.eye_array(size, format="csr")
        for _ in range(order):
            part = part[1:] - part[:-1]
        parts.append(part)
    return sparse.csr_array(sparse.kron(*parts))


def blocky(size: np.ndarray, usual: float) -> np.ndarray:
    """The expected size of differences that are mostly ``usual``, but now and then far larger.

    Taking each as a Gaussian of this deviation, again and again, leads to the most likely earth under
    Cauchy's distribution: small differences vanish, and large ones are hardly held back.
    """
    return np.sqrt((usual**2 + size**2) / 2)


@dataclass(frozen=True)
class Roughness:
    """Each of ``excess + matrix @ step`` is expected to be zero, give or take one."""

    matrix: sparse.csr_array
    excess: np.ndarray
    damping: np.ndarray | float

    @classmethod
    def of(cls, *terms: tuple[sparse.csr_array, np.ndarray, Any], largest_step: Any) -> Self:
        """From terms (matrix, present value, expected size).

        ``largest_step`` is the expected size of a step in each parameter. It holds still what nothing else
        does.
        """
        scale = np.concatenate([np.broadcast_to(1 / size, value.shape) for _, value, size in terms])
        matrix = sparse.vstack([term[0] for term in terms], format="csr").astype(float)
        matrix.data *= np.repeat(scale, np.diff(matrix.indptr))
        return cls(matrix, scale * np.concatenate([term[1] for term in terms]), largest_step**-2.0)

    def _factor(self, system: System, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cholesky's factor of the normal matrix, and the right-hand side.

        No datum spans more than a cable length, so the matrix is a band, and the work grows only in
        proportion to the length of the line.
        """
        normal, right = system.normal(precision)
        return self._cholesky(normal + self.matrix.T @ self.matrix), right - self.matrix.T @ self.excess

    def _cholesky(self, normal: sparse.csr_array) -> np.ndarray:
        upper = sparse.triu(normal, format="coo")
        width = int((upper.col - upper.row).max())
        band = np.zeros((width + 1, normal.shape[0]), order="F")
        band[width + upper.row - upper.col, upper.col] = upper.data
        # Rounding must not make a barely constrained direction negative.
        band[-1] += self.damping + 1e-10 * band[-1]
        return linalg.cholesky_banded(band, overwrite_ab=True)

    def step(self, system: System, precision: np.ndarray) -> np.ndarray:
        factor, right = self._factor(system, precision)
        return linalg.cho_solve_banded((factor, False), right)

    def errors(self, system: System, precision: np.ndarray, white: np.ndarray | None = None) -> np.ndarray:
        """``white`` on ``(draw, parameter)`` may stand in for the white noise that is shaped into errors."""
        factor = self._factor(system, precision)[0]
        if white is None:
            white = np.random.default_rng(0).normal(size=(_DRAWS, factor.shape[1]))
        return linalg.lapack.dtbtrs(factor, white.T)[0].T


class FineRoughness(Roughness):
    """For a grid so fine that the normal matrix is too wide to factor, and conjugate gradients stand in.

    They are preconditioned by the prior alone, which is a narrow band. So they find the smooth part of an
    answer first, and what they leave undone is detail.
    """

    def _solve(
        self, system: System, precision: np.ndarray, data: np.ndarray, excess: np.ndarray
    ) -> np.ndarray:
        """The step for each row of ``data`` and of ``excess``."""
        rough, matrix = sparse.csr_array(self.matrix.T @ self.matrix), system.matrix
        factor = self._cholesky(rough)

        def back(rows: np.ndarray) -> np.ndarray:
            weighted = np.array([precision * system.centred(row, precision) for row in rows], matrix.dtype)
            return matrix.T @ weighted.T

        left = back(data) - self.matrix.T @ excess.T
        step, direction, before = np.zeros_like(left), np.zeros_like(left), np.ones(len(data))
        for _ in range(_GRADIENTS):
            smooth = linalg.cho_solve_banded((factor, False), left, check_finite=False)
            size = np.sum(left * smooth, axis=0) + 1e-300
            direction = smooth + size / before * direction
            pushed = back((matrix @ direction.astype(matrix.dtype)).T) + rough @ direction
            pushed += self.damping * direction
            length = size / (np.sum(direction * pushed, axis=0) + 1e-300)
            step, left, before = step + length * direction, left - length * pushed, size
        return step.T

    def step(self, system: System, precision: np.ndarray) -> np.ndarray:
        return self._solve(system, precision, system.residual[None], self.excess[None])[0]

    def errors(self, system: System, precision: np.ndarray, white: np.ndarray | None = None) -> np.ndarray:
        """Random earths are inverted through the same rays, with noise, and compared with what comes back."""
        factor = self._cholesky(self.matrix.T @ self.matrix)

        def draws(seed: int) -> np.ndarray:
            normal, count = np.random.default_rng(seed).normal, _DRAWS // 4
            earths = linalg.lapack.dtbtrs(factor, normal(size=(factor.shape[1], count)))[0]
            noise = normal(size=(count, precision.size)) / np.sqrt(precision)
            data = (system.matrix @ earths.astype(system.matrix.dtype)).T + noise
            return earths.T - self._solve(system, precision, data, np.zeros((count, self.excess.size)))

        return np.concatenate(thread_map(draws, range(2)))


def _root(axis: np.ndarray, length: float) -> np.ndarray:
    """R, with few columns, for which R Rᵀ = exp(-r² / 2ℓ²)."""
    # A Gaussian much narrower than a cell is the identity, however narrow.
    length = max(length, (axis[1] - axis[0]) / 4)
    centres = np.arange(axis[0] - 2 * length, axis[-1] + 2.5 * length, length / 2)
    root = np.exp(-(((axis[:, None] - centres) / length) ** 2))
    return root / np.linalg.norm(root, axis=1, keepdims=True)


@dataclass(frozen=True)
class Covariance:
    """A covariance C on a grid, of the change from the start. ``change`` is the part already made."""

    roots: list[tuple[np.ndarray, np.ndarray]]
    change: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, z: np.ndarray, scales: Sequence[tuple[float, float, float]]) -> "Covariance":
        """The sum of σ² exp(-Δx²/2ℓx² - Δz²/2ℓz²) over ``scales`` of (σ, ℓx, ℓz)."""
        return cls(
            [(size * _root(x, wide), _root(z, tall)) for size, wide, tall in scales],
            np.zeros(x.size * z.size),
        )

    def after(self, change: np.ndarray) -> "Covariance":
        return replace(self, change=change.ravel())

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """C applied to values on the grid, flattened or not."""
        grid = values.reshape(len(self.roots[0][0]), -1)
        return np.sum([a @ (a.T @ grid @ b) @ b.T for a, b in self.roots], axis=0).reshape(values.shape)

    def in_data(self, matrix: sparse.csr_array, noise: float = 0.0) -> LinearOperator:
        """G C Gᵀ + noise I, the covariance of the data."""
        adjoint, size = matrix.T, matrix.shape[0]
        return LinearOperator((size, size), lambda a: matrix @ self(adjoint @ a) + noise * a, dtype=float)

    def _likeliest(self, matrix: sparse.csr_array, data: np.ndarray, rtol: float) -> np.ndarray:
        """C Gᵀ (G C Gᵀ + I)⁻¹ d, for data whose noise has unit variance."""
        return self(matrix.T @ cg(self.in_data(matrix, 1.0), data, rtol=rtol, maxiter=400)[0])

    def step(self, system: System, precision: np.ndarray) -> np.ndarray:
        matrix = _whitened(system, precision)
        return (
            self._likeliest(matrix, np.sqrt(precision) * system.residual + matrix @ self.change, 1e-3)
            - self.change
        )

    def errors(self, system: System, precision: np.ndarray) -> np.ndarray:
        """Random earths are inverted through the same rays, with noise, and compared with what comes back."""
        matrix = _whitened(system, precision)

        def draw(seed: int) -> np.ndarray:
            normal = np.random.default_rng(seed).normal
            earth = np.sum(
                [a @ normal(size=(a.shape[1], b.shape[1])) @ b.T for a, b in self.roots], axis=0
            ).ravel()
            return earth - self._likeliest(matrix, matrix @ earth + normal(size=matrix.shape[0]), 1e-2)

        return np.array(thread_map(draw, range(_DRAWS)))


def _whitened(system: System, precision: np.ndarray) -> sparse.csr_array:
    if system.gather is not None:
        raise NotImplementedError("gathers with a free constant need a Roughness prior")
    return sparse.csr_array(sparse.diags_array(np.sqrt(precision)) @ system.matrix)


@dataclass(frozen=True)
class WeatheredCovariance(Covariance):
    """For the steps of a `WeatheredEarth`. Its ``statics`` have this covariance matrix of their own."""

    statics: np.ndarray = field(kw_only=True)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        rock, statics = np.split(values, [-len(self.statics)])
        return np.r_[super().__call__(rock), self.statics @ statics]
