"""Thomsen's δ and Alkhalifah's η, which describe rock that is transversely isotropic about the vertical."""

from typing import Any

import numpy as np
import xarray as xr

from . import _checks
from ._errors import InputError

RANGE = -0.2, 0.5  # of both. Rocks lie well inside it, and a wavefront folds at an η of -3/8
CHOICES = "auto", "vti", "none"


def checked_anisotropy(velocity: xr.DataArray, delta: Any, eta: Any) -> np.ndarray | None:
    """δ and η on the grid of a velocity on (x, z), or None if both are zero."""
    found = []
    for name, given in (("delta", delta), ("eta", eta)):
        if isinstance(given, xr.DataArray) and given.ndim:
            given = _checks.labelled(given, name, "x", "z")
        values = _checks.finite(given, name)
        if values.shape not in ((), velocity.shape):
            raise InputError(f"{name} must be a number, or lie on the grid of the velocity")
        if values.min() < RANGE[0] or values.max() > RANGE[1]:
            raise InputError(f"{name} must be from {RANGE[0]} to {RANGE[1]}; it is a fraction, not per cent")
        found.append(np.broadcast_to(values, velocity.shape))
    return np.array(found) if np.any(found) else None


def stiffnesses(delta: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """C11 and C13 of acoustic rock, over C33. The first is (sideways speed / vertical speed)²."""
    return np.array([(1 + 2 * delta) * (1 + 2 * eta), np.sqrt(1 + 2 * delta)], np.float32, order="C")
