"""Plots of gathers, sections, spectra and velocity fields. The widgets are in `mvalib.viz.widgets`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._plots import plot_field, plot_gather, plot_section, plot_spectrum, plot_velocity
    from ._style import subplots, use_style

__all__ = [
    "plot_field",
    "plot_gather",
    "plot_section",
    "plot_spectrum",
    "plot_velocity",
    "subplots",
    "use_style",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that importing the package loads neither matplotlib nor ipywidgets.
    if name in __all__:
        return getattr(import_module("._plots" if name.startswith("plot_") else "._style", __name__), name)
    if name == "widgets":
        return import_module(".widgets", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "widgets"]
