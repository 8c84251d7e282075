"""The two-dimensional experiments of Fowler 1985 and of appendix E of Fowler 1988."""

from ._earth import Lens
from ._figures import (
    fit_one_pyramid,
    plot_folding,
    plot_inversion,
    plot_profiles,
    plot_pyramid_kernels,
    plot_rays,
    plot_recoveries,
)

__all__ = [
    "Lens",
    "fit_one_pyramid",
    "plot_folding",
    "plot_inversion",
    "plot_profiles",
    "plot_pyramid_kernels",
    "plot_rays",
    "plot_recoveries",
]
