"""Fowler's ascent on a smooth model, preconditioned so that it converges in a few iterations.

The unknown is u, the logarithm of interval velocity, linear between nodes in time at each station. The
panel is scaled as a log-likelihood, and the penalties of equation 26 are then a prior on u.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._jit import kernel
from ...operators._rms import RmsJacobian, layer_durations, rms_slowness
from .._ascent import maximize
from .._depth import WATER_VELOCITY
from .._panel import Panel
from ._stations import Stations, hat_weights

# The prior: how much u is expected to wander over a second of two-way time, how much its slope in time is,
# and how much it changes along one cable length.
_WANDER = 0.5
_BEND = 0.7
_LATERAL = 0.02
_COMPACTION_TIME = 0.7  # s below the sea floor; older rock has less velocity left to gain
_NODE_PERIODS = 2.0  # periods between nodes
_MOST_NODES = 60
_RAYS = 160


@dataclass(frozen=True)
class Moveout:
    """What the images were made from, and so how their best slowness differs from the rms slowness."""

    offsets: np.ndarray
    weights: np.ndarray  # that the mute leaves each offset, on (offset, time)
    dips: Panel  # sin² of the dip in each image


@kernel
def _beyond_hyperbola(
    m: np.ndarray, w: np.ndarray, durations: np.ndarray, offsets: np.ndarray, residual: np.ndarray
) -> None:
    """Exact reflection time less that of the rms hyperbola, on ``(offset, station, time)``.

    Each is the largest τ(p) + p x over a fan of ray parameters p. The fan's coarseness cancels between them.
    """
    intercept, uniform = np.empty(_RAYS), np.empty(_RAYS)
    for station in range(m.shape[0]):
        step, tau = m[station].max() / _RAYS, 0.0
        intercept[:] = 0.0
        for layer in range(m.shape[1]):
            tau += durations[layer]
            for ray in range(_RAYS):
                inside, overall = (
                    1 - (ray * step / m[station, layer]) ** 2,
                    1 - (ray * step / w[station, layer]) ** 2,
                )
                intercept[ray] += durations[layer] * np.sqrt(inside) if inside > 0 else -1e9
                uniform[ray] = tau * np.sqrt(overall) if overall > 0 else -1e9
            for k in range(offsets.size):
                exact = hyperbola = 0.0
                for ray in range(_RAYS):
                    exact = max(exact, intercept[ray] + ray * step * offsets[k])
                    hyperbola = max(hyperbola, uniform[ray] + ray * step * offsets[k])
                residual[k, station, layer] = exact - hyperbola


def _differences(count: int, order: int) -> sparse.csr_array:
    matrix = sparse.eye_array(count, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


class SmoothModel:
    """The map from node values u on ``(station, node)`` to slowness, with the prior on u."""

    def __init__(
        self,
        stations: Stations,
        bounds: tuple[float, float],
        smoothness: float,
        water_time: float = 0.0,
        water_velocity: float = WATER_VELOCITY,
    ) -> None:
        self.stations, self.water_time, self.water_velocity = stations, water_time, water_velocity
        span = max(stations.time[-1] - water_time, stations.step)
        count = int(np.clip(span / (_NODE_PERIODS * stations.period), 3, _MOST_NODES))
        self.nodes = water_time + np.linspace(0, span, count + 1)
        self.lowest, self.highest = self.constant(bounds[0]), self.constant(bounds[1])
        self.durations = layer_durations(stations.time)
        self.basis, self.wet = self._layers(stations.time)

        step, places = span / count, stations.midpoint.size
        slope, bend, sideways = (
            _differences(count + 1, 1),
            _differences(count + 1, 2),
            _differences(places, 1),
        )
        stiffness = sparse.diags_array(1 + ((self.nodes - water_time)[1:] / _COMPACTION_TIME) ** 2)
        vertical = slope.T @ stiffness @ slope / (step * _WANDER**2) + bend.T @ bend / (step**3 * _BEND**2)
        spacing = np.ptp(stations.midpoint) / max(places - 1, 1) / stations.cable or 1.0
        lateral = sideways.T @ sideways * step / (spacing * _LATERAL) ** 2
        self.penalty = smoothness * sparse.csr_array(
            sparse.kron(sparse.eye_array(places), vertical)
            + sparse.kron(lateral, sparse.eye_array(count + 1))
        )

    def _layers(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The interpolation from nodes to the layers that end at ``time``, and each one's share of water."""
        durations = layer_durations(time)
        wet = np.clip((self.water_time - (time - durations)) / durations, 0, 1) * (self.water_time > 0)
        return hat_weights(time - durations / 2, self.nodes).toarray() * (1 - wet[:, None]), wet

    def constant(self, velocity: float) -> np.ndarray:
        return np.full((self.stations.midpoint.size, self.nodes.size), np.log(velocity))

    def interval(self, u: np.ndarray, time: np.ndarray | None = None) -> np.ndarray:
        """Interval slowness on the stations' times, or on any others."""
        basis, wet = (self.basis, self.wet) if time is None else self._layers(time)
        return np.exp(-(u @ basis.T + wet * np.log(self.water_velocity)))

    def rms(self, u: np.ndarray) -> np.ndarray:
        return rms_slowness(self.interval(u), self.durations)

    def moveout_factor(self, u: np.ndarray, moveout: Moveout) -> np.ndarray:
        """The slowness that focuses best over the rms slowness: a little under one in layered ground.

        A hyperbola is fitted to the exact times through the layers. Constant-velocity DMO also leaves a dip θ
        too fast by ¾ (S - 1) sin²θ, where S = <v⁴> / <v²>².
        """
        m, tau = self.interval(u), self.stations.time
        w = rms_slowness(m, self.durations)
        shape = np.cumsum(self.durations / m**4, axis=-1) / tau * w**4
        x, weights = moveout.offsets[:, None, None], moveout.weights[:, None, :] + 1e-9
        hyperbola, residual = np.hypot(tau, x * w), np.empty((x.size, *m.shape))
        _beyond_hyperbola(m, w, self.durations, moveout.offsets, residual)
        by_time, by_slowness = tau / hyperbola, (x * w) ** 2 / hyperbola
        overlap = (weights * by_time * by_slowness).sum(0) / (weights * by_time**2).sum(0)
        by_slowness = by_slowness - overlap * by_time
        change = (weights * by_slowness * residual).sum(0) / ((weights * by_slowness**2).sum(0) + 1e-12)
        return 1 + np.clip(change - 0.75 * (shape - 1) * moveout.dips.read(w)[0], -0.1, 0)

    def _preconditioner(self, u: np.ndarray, panel: Panel, scale: float) -> sparse.csc_array:
        """Gᵀ C G plus the penalties, where C is the curvature of the sharpest peak at each time."""
        m = self.interval(u)
        jacobian = RmsJacobian(m, self.durations)
        blocks = []
        for energy, rows, columns in zip(panel.energy, jacobian.rows, jacobian.columns * m, strict=True):
            curvature = scale * np.maximum(-np.diff(energy, 2), 0).max(axis=-1) / panel.step**2
            g = rows[:, None] * np.cumsum(columns[:, None] * self.basis, axis=0)
            blocks.append(sparse.csr_array((g.T * curvature) @ g))
        return sparse.csc_array(sparse.block_diag(blocks) + self.penalty + sparse.eye_array(u.size))

    def climb(
        self, u: np.ndarray, panel: Panel, widths: tuple[float, ...], moveout: Moveout | None = None
    ) -> np.ndarray:
        """Ascend on the panel blurred by each of ``widths`` in turn, given as fractions of the slowness."""
        scale = self.stations.step / self.stations.period
        for width in widths:
            factor = self.moveout_factor(u, moveout) if moveout else np.ones(1)
            u = self._stage(u, panel.smoothed(width * float(np.median(self.rms(u)))), factor, scale)
        return u

    def _stage(self, start: np.ndarray, panel: Panel, factor: np.ndarray, scale: float) -> np.ndarray:
        def value(u: np.ndarray) -> float:
            energy = panel.read(factor * self.rms(u))[0].sum()
            return float(scale * energy - 0.5 * u.ravel() @ (self.penalty @ u.ravel()))

        def gradient(u: np.ndarray) -> np.ndarray:
            m = self.interval(u)
            slope = scale * factor * panel.read(factor * rms_slowness(m, self.durations))[1]
            by_slowness = RmsJacobian(m, self.durations).rmatvec(slope.ravel()).reshape(m.shape)
            return -(by_slowness * m) @ self.basis - (self.penalty @ u.ravel()).reshape(u.shape)

        solver = splu(self._preconditioner(start, panel, scale), permc_spec="NATURAL", diag_pivot_thresh=0)
        return maximize(
            value,
            gradient,
            start,
            iterations=40,
            tolerance=2e-4,
            bounds=(self.lowest, self.highest),
            precondition=lambda slope: solver.solve(slope.ravel()).reshape(slope.shape),
            max_change=0.1,
        ).model
