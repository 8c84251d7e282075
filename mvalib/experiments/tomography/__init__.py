"""Set-ups and figures of the plane-wave tomography notebook."""

from ._earth import Earth
from ._kinematic import kinematic_tomography

__all__ = ["Earth", "kinematic_tomography"]
