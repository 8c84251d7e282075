"""The one-dimensional experiments of Fowler 1985: a line over a gradient, and ascents on its energy."""

from ._experiment import GradientLine
from ._figures import plot_ascents, plot_convergence, plot_measures, plot_result

__all__ = ["GradientLine", "plot_ascents", "plot_convergence", "plot_measures", "plot_result"]
