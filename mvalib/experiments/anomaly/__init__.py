"""Experiments and figures on predicting the migration slowness beneath an anomaly."""

from ._comparison_figures import (
    plot_bias,
    plot_comparison,
    plot_convergence,
    plot_experiment,
    plot_model,
    plot_zero_offset,
)
from ._earth import Earth, bent_rays, compare, linearity, predict
from ._operator_figures import plot_geometry, plot_kernel, plot_kernels, plot_singular_values, plot_slices
from ._resolution import plot_recovery, plot_resolution, recover, transfer
from ._waveforms import lower_frequency, measure, record

__all__ = [
    "Earth",
    "bent_rays",
    "compare",
    "linearity",
    "lower_frequency",
    "measure",
    "plot_bias",
    "plot_comparison",
    "plot_convergence",
    "plot_experiment",
    "plot_geometry",
    "plot_kernel",
    "plot_kernels",
    "plot_model",
    "plot_recovery",
    "plot_resolution",
    "plot_singular_values",
    "plot_slices",
    "plot_zero_offset",
    "predict",
    "record",
    "recover",
    "transfer",
]
