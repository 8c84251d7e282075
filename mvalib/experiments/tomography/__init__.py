"""Set-ups and figures of the plane-wave tomography notebook."""

from ._earth import Earth
from ._figures import (
    anomaly_figure,
    convergence_figure,
    gathers_figure,
    geometry_figure,
    image_figure,
    model_figure,
    orientation_figure,
    rays_figure,
    semblance_figure,
)
from ._kinematic import kinematic_tomography
from ._waves import event_depths, long_wavelength_error, plane_bed_gathers, small_survey, symmetry

__all__ = [
    "Earth",
    "anomaly_figure",
    "convergence_figure",
    "event_depths",
    "gathers_figure",
    "geometry_figure",
    "image_figure",
    "kinematic_tomography",
    "long_wavelength_error",
    "model_figure",
    "orientation_figure",
    "plane_bed_gathers",
    "rays_figure",
    "semblance_figure",
    "small_survey",
    "symmetry",
]
