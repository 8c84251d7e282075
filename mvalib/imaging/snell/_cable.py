"""Putting traces at any offsets onto the regular grid of half offsets that imaging needs."""

from functools import cached_property

import numpy as np
from scipy import fft

from ..._errors import InputError
from .._interpolate import window

MOST_OFFSETS = 1024
# Irregular offsets may be as many as the traces of a supergather; this many cells are enough for them.
IRREGULAR_CELLS = 160


def _taper(distance: np.ndarray, length: float) -> np.ndarray:
    return np.sin(np.pi / 2 * np.minimum(distance / length, 1)) ** 2


class Cable:
    """A grid as fine as the traces' own spacing, filled by interpolation.

    By reciprocity, the sign of the offset is ignored. The grid is twice as long as the far half offset,
    and zero offset is a quarter of the way along it.
    """

    def __init__(self, offset: np.ndarray) -> None:
        self.h = np.abs(offset) / 2
        self.near, self.far = float(self.h.min()), float(self.h.max())
        span = self.far - self.near
        if span < 1e-5 or self.far > 500:
            raise InputError("a velocity spectrum needs a gather with several different offsets, in km")
        gaps = np.diff(np.sort(self.h))
        gaps = gaps[gaps > min(1e-4 * span, gaps.max() / 2)]
        step = span / np.rint(span / np.median(gaps))
        cells = (self.h - self.near) / step
        self.regular = bool(np.abs(cells - np.rint(cells)).max() < 0.02 and span / step < gaps.size + 0.5)
        self.regular &= self.far / step <= MOST_OFFSETS
        self._lay_out(
            step if self.regular else max(span / min(gaps.size, IRREGULAR_CELLS), self.far / MOST_OFFSETS)
        )

    def _lay_out(self, step: float) -> None:
        self.dh = float(step)
        self.size = fft.next_fast_len(2 * int(self.far / step) + 12)
        self.first = int(self.near / step + 1e-6) + self.size // 4
        self.origin = self.near - self.first * self.dh
        self.cells = int(np.rint((self.far - self.near) / step)) + 1

    @cached_property
    def _interpolation(self) -> np.ndarray:
        """Rows that turn the traces into the cells from the near to the far offset.

        Traces at one offset are averaged. Irregular ones are kriged with a covariance that passes every
        unaliased slope but favours the flat, so a short gap is bridged and a long one is left empty.
        """
        position = (self.h - self.near) / self.dh
        bins = np.rint(position * (1 if self.regular else 4))
        _, member, fold = np.unique(bins, return_inverse=True, return_counts=True)
        if self.regular:
            return (np.arange(self.cells)[:, None] == member) / fold[member]
        known = np.bincount(member, position) / fold

        def covariance(points: np.ndarray) -> np.ndarray:
            lag = points[:, None] - known
            return 0.1 * np.sinc(lag) + 0.4 * np.exp(-((lag / 2.5) ** 2)) + 0.5 * np.exp(-((lag / 6) ** 2))

        fit = np.linalg.solve(covariance(known) + np.diag(0.005 / fold), covariance(np.arange(self.cells)).T)
        return fit.T[:, member] / fold[member]

    def _weights(self, taper: float) -> tuple[int, np.ndarray]:
        """The first cell that is filled, and the weight of each trace in each cell from there on."""
        index = np.arange(self.cells)
        edge = _taper(np.minimum(index, index[::-1]) + 1, taper * self.cells + 1)
        return self.first, self._interpolation * edge[:, None]

    def regularize(self, spectra: np.ndarray, taper: float) -> np.ndarray:
        """Complex traces on the grid, with a sin² taper over this fraction of the cable at each end."""
        first, weights = self._weights(taper)
        result = np.zeros((self.size, spectra.shape[1]), np.complex64)
        rows = weights.astype(np.float32) @ np.ascontiguousarray(spectra).view(np.float32)
        result[first : first + len(rows)] = rows.view(np.complex64)
        return result


class ResampledCable(Cable):
    """A grid of a chosen spacing, onto which each trace is spread from where it was recorded.

    Nothing is interpolated between traces, so a focus is as sharp as its slope window allows even where the
    traces are aliased. The price is aliased energy away from the foci, which suits detection but not editing.
    """

    def __init__(self, cable: Cable, spacing: float) -> None:
        self.h, self.near, self.far, self.regular = cable.h, cable.near, cable.far, cable.regular
        self._gap = cable.dh
        self._lay_out(spacing)

    def _weights(self, taper: float) -> tuple[int, np.ndarray]:
        span, position = self.far - self.near, (self.h - self.near) / self.dh
        nodes, member, fold = np.unique(
            np.rint(self.h / self._gap * 4), return_inverse=True, return_counts=True
        )
        density = np.exp(-(((nodes[:, None] - nodes) / 8) ** 2)) @ fold / (2 * np.sqrt(np.pi) * self._gap)
        # The ends of the cable have half the density of its middle, which is no reason to raise them.
        share = 1 / np.maximum(density, np.median(density))[member]
        edge = _taper(np.minimum(self.h - self.near, self.far - self.h) + self._gap, taper * span + self._gap)
        rows = np.arange(max(-4, -self.first), min(self.cells + 4, self.size - self.first))
        lag = rows[:, None] - position
        nearby = np.abs(lag) < 4
        lag[nearby] = np.sinc(lag[nearby]) * window(lag[nearby], 8)
        return self.first + rows[0], lag * nearby * (share * edge / self.dh)
