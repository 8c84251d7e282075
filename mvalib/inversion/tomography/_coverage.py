"""Where the rays of a tomography go, and how far the model can be trusted there."""

import numpy as np
import xarray as xr
from scipy import ndimage

from ._medium import Medium, batches

# Ray legs through a column that give a confidence of 1 - 1/e. One well-lit reflector gives about twenty.
_ENOUGH_LEGS = 6.0
# A gather is fully sensitive to velocity if t sin²α, at its widest angle, is this many periods.
_SENSITIVE = 3.0
# Moveout left in a gather, in periods, that lowers its worth by a factor of e.
_TOO_CURVED = 0.06


def ray_coverage(medium: Medium, state: xr.Dataset, frequency: float) -> tuple[np.ndarray, np.ndarray]:
    """Weighted ray legs through each column, on (x, z), and the confidence that they give.

    A gather counts less if its angles span too little moveout to feel the velocity, or if it is still curved.
    """
    x, z, angles = (state[axis].values for axis in ("x", "z", "angle"))
    used = state["weight"].values.sum(axis=2) > 0
    spread = state["residual"] - state["residual"].weighted(state["weight"]).mean("angle")
    weights, depths, dips, spreads = (
        part.values[used] for part in (state["weight"], state["reflectors"], state["dip"], spread.fillna(0))
    )
    where, cosine = np.broadcast_to(x, used.shape)[used], np.cos(np.radians(angles))
    dx, dz = x[1] - x[0], z[1] - z[0]
    extent = (x[0] - dx / 2, x[-1] + dx / 2), (z[0] - dz / 2, z[-1] + dz / 2)
    counts = np.zeros((2, x.size, z.size))
    for part in batches(where.size):
        weight, rays = weights[part], medium.legs(where[part], depths[part], dips[part], angles)
        time = np.nan_to_num(rays.time.sum(axis=0))
        periods = frequency * np.max((weight > 0) * time * (1 - cosine**2), axis=1)
        left = spreads[part] * 2 * medium.spline(where[part], depths[part])[:, None] * cosine * frequency
        curved = (weight * left**2).sum(axis=1) / weight.sum(axis=1)
        trust = np.minimum(periods / _SENSITIVE, 1) * np.exp(-curved / _TOO_CURVED**2)
        paths = np.stack([rays.path_x, rays.path_z])
        lengths = np.nan_to_num(np.hypot(*np.diff(paths))) * weight[..., None]
        steps = (lengths > 0) & (paths[1, ..., 1:] > medium.water_depth - 1e-6)
        across, down = (paths[..., 1:] + paths[..., :-1])[:, steps] / 2
        for count, share in zip(counts, (lengths, lengths * trust[:, None, None]), strict=True):
            count += np.histogram2d(across, down, (x.size, z.size), extent, weights=share[steps])[0] / dz
    # A ray crosses the water in one step, so the water takes the coverage of the rock just under it.
    rock = np.searchsorted(z, medium.water_depth) + 1
    under = np.searchsorted(z, medium.water_depth + medium.spline.spacing[1]) + 1
    counts[..., :rock] = counts[..., rock : under + 1].mean(axis=2, keepdims=True)
    width = np.array(medium.spline.spacing) / (dx, dz) / (4, 3)
    every, trusted = ndimage.gaussian_filter(counts, (0, *width))
    return every, (1 - np.exp(-trusted / _ENOUGH_LEGS)) * np.sqrt(trusted / np.maximum(every, 1e-12))
