"""Argument checks of ray tracing and modelling."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError


def flag(value: Any, name: str) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def broadcast(**arrays: ArrayLike) -> list[np.ndarray]:
    """Finite arrays of one shape."""
    checked = [_checks.finite(values, name) for name, values in arrays.items()]
    try:
        return list(np.broadcast_arrays(*checked))
    except ValueError as error:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(arrays, checked, strict=True))
        raise InputError(f"these shapes do not broadcast: {shapes}") from error


def checked_positions(source_x: ArrayLike, receiver_x: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Source and receiver positions in km, broadcast to one shape."""
    source, receiver = broadcast(source_x=source_x, receiver_x=receiver_x)
    if max(np.abs(source).max(), np.abs(receiver).max()) > 1e5:
        raise InputError("source_x and receiver_x are in km, but exceed 100000")
    return source, receiver
