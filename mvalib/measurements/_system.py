"""A linearised measurement, and how much each of its rows is believed."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

_SIGMA = 1.48  # standard deviations in the median absolute value of Gaussian noise
_OUTLIER = 2.5  # a residual of this many deviations gets half weight, by Cauchy's rule


@dataclass(frozen=True)
class System:
    """``matrix @ step ≈ residual``, where a residual is what was observed less what the earth predicts.

    Attributes
    ----------
    error
        The least standard error that each residual can have. Where the residuals scatter more than that,
        their scatter is believed instead.
    shared
        How many rows repeat one another's errors, so that together they count as one.
    gather
        Labels of rows that share one unknown constant, such as the depth of a reflector, which is left free.
    family
        Labels of rows that are believed or doubted together, such as those of one reflector.
    """

    matrix: sparse.csr_array
    residual: np.ndarray
    error: np.ndarray
    shared: float = 1.0
    gather: np.ndarray | None = None
    family: np.ndarray | None = None

    def joined(self, other: "System") -> "System":
        """With the rows of another kind of measurement, as one more family. Both have gathers."""
        assert self.gather is not None and other.gather is not None
        family = np.zeros(self.error.size, int) if self.family is None else self.family
        return System(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.r_[self.residual, other.residual],
            np.r_[self.error, other.error],
            self.shared,
            np.r_[self.gather, other.gather + self.gather.max() + 1],
            np.r_[family, np.full(other.error.size, family.max() + 1)],
        )

    def centred(self, values: np.ndarray, precision: np.ndarray) -> np.ndarray:
        """Values less their weighted mean in each gather."""
        if self.gather is None:
            return values
        total = np.maximum(np.bincount(self.gather, precision), 1e-300)
        return values - (np.bincount(self.gather, precision * values) / total)[self.gather]

    def scatter(self, residual: np.ndarray) -> np.ndarray:
        """For each row, the usual size of ``residual`` in standard errors, and at least one."""
        size = np.abs(residual) / self.error
        # Rows too uncertain to say anything would hide the scatter of the rest.
        telling = self.error <= 4 * np.median(self.error)
        usual = np.full(size.size, max(_SIGMA * float(np.median(size[telling])), 1.0))
        if self.family is None:
            return usual
        return np.fmax(
            _SIGMA * ndimage.median(size, self.family, np.arange(self.family.max() + 1))[self.family], usual
        )

    def precision(self, residual: np.ndarray | None = None, doubt: np.ndarray | float = 0.0) -> np.ndarray:
        """One over each row's variance, judged by what a fit leaves, or else by the residuals themselves.

        ``doubt`` is a further error of every row, in standard errors. Outliers count less.
        """
        left = self.centred(self.residual, self.error**-2) if residual is None else residual
        scatter = self.scatter(left)
        outlier = 1 + (left / (_OUTLIER * scatter * self.error)) ** 2
        return 1 / (self.shared * self.error**2 * (scatter**2 + np.square(doubt)) * outlier)

    def normal(self, precision: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Gᵀ W G and Gᵀ W r, with each gather's constant eliminated."""
        weighted = sparse.csr_array(sparse.diags_array(precision) @ self.matrix)
        normal = self.matrix.T @ weighted
        if self.gather is not None:
            members = sparse.csr_array(
                (np.ones(self.gather.size), (self.gather, np.arange(self.gather.size)))
            )
            sums = members @ weighted
            normal = normal - sums.T @ (
                sparse.diags_array(1 / np.maximum(members @ precision, 1e-300)) @ sums
            )
        return sparse.csr_array(normal), weighted.T @ self.centred(self.residual, precision)
