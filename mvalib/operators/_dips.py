"""The pyramid taken apart by dip (Fowler 1988, appendix C). A positive dip deepens towards +x."""

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments


def dip_midpoint(point: ArrayLike, dip: ArrayLike, half_offset: ArrayLike) -> np.ndarray:
    """The midpoint at which a bed through ``point`` (x, z) reflects from that very point (C.18).

    y - x_d = (z² + h²) sin 2θ / (z cos 2θ + √(z² + h² sin² 2θ)) holds for either sign of θ and for θ = 0.
    Dips, in degrees, and half offsets broadcast against each other.
    """
    x, z = _arguments.buried_point(point)
    theta, h = _arguments.together(
        dip=_arguments.dips(dip), half_offset=_arguments.lengths(half_offset, "half_offset")
    )
    return x + midpoint_shift(z, theta, h)


def midpoint_shift(z: float, theta: float | np.ndarray, h: np.ndarray) -> np.ndarray:
    """y - x_d of C.18, with θ in radians."""
    sine = np.sin(2 * theta)
    return (z * z + h * h) * sine / (z * np.cos(2 * theta) + np.hypot(z, h * sine))


def pyramid_angles(
    point: ArrayLike, midpoint: ArrayLike, half_offset: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The dip θ and the angle of incidence ζ that belong to each trace of a pyramid, and their weight.

    The angles are in degrees (C.12, C.29). The weight is ∂θ/∂y = ∂ζ/∂h in radians per km (C.24).
    """
    x, z = _arguments.buried_point(point)
    y, h = _arguments.together(
        midpoint=_arguments.lengths(midpoint, "midpoint"),
        half_offset=_arguments.lengths(half_offset, "half_offset"),
    )
    psi, phi = np.arctan2(y - x - h, z), np.arctan2(y - x + h, z)
    weight = (np.cos(psi) ** 2 + np.cos(phi) ** 2) / (2 * z)
    return np.degrees((phi + psi) / 2), np.degrees((phi - psi) / 2), weight


def trace_through(point: ArrayLike, dip: float, x: ArrayLike, z: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Midpoint and half offset of the one reflection from ``point`` that passes (x, z) (C.22, C.23).

    Both are NaN where there is none: outside the depths from the surface to the point, or where the other
    leg would not rise.
    """
    x_d, z_d = _arguments.buried_point(point)
    theta, x_a, z_a = _arguments.together(
        dip=_arguments.dips(dip), x=_arguments.lengths(x, "x"), z=_arguments.lengths(z, "z")
    )
    above = (z_a >= 0) & (z_a < z_d)
    reach = (x_a - x_d) * z_d / np.where(above, z_d - z_a, np.nan)
    room = z_d * np.cos(2 * theta) + reach * np.sin(2 * theta)
    shift = (z_d**2 + reach**2) * np.sin(2 * theta) / np.where(room > 0, 2 * room, np.nan)
    return x_d + shift, np.abs(shift - reach)
