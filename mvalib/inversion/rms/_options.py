"""The choices of `analyze_rms`, checked."""

from dataclasses import dataclass

from ... import _checks
from ..._errors import InputError
from ...imaging._arguments import MOST_PANELS

SLOWEST_WATER = 1.4  # km/s


@dataclass(frozen=True)
class Options:
    water_depth: float | None = None
    vmin: float | None = None
    vmax: float | None = None
    nv: int | None = None
    start_velocity: float | None = None
    bounds: tuple[float, float] | None = None
    smoothness: float = 1.0
    measure: str = "envelope"
    stretch: float = 1.5
    aperture: float | None = None

    def __post_init__(self) -> None:
        for name in ("vmin", "vmax", "start_velocity"):
            if getattr(self, name) is not None:
                _checks.velocities(getattr(self, name), name, ndim=0)
        if self.vmin is not None and self.vmax is not None and self.vmin >= self.vmax:
            raise InputError(f"vmin must be below vmax, but they are {self.vmin:g} and {self.vmax:g} km/s")
        if self.bounds is not None:
            _checks.velocity_bounds(self.bounds)
        if self.water_depth is not None:
            _checks.number(self.water_depth, "water_depth, in km,", 0, 12)
        if self.nv is not None:
            _checks.count(self.nv, "nv", 8, MOST_PANELS)
        if self.aperture is not None:
            _checks.number(self.aperture, "aperture, in km,", 1e-6, 100)
        _checks.number(self.smoothness, "smoothness", 1e-3, 1e3)
        _checks.number(self.stretch, "stretch", 1.05, 10)
        _checks.choice(self.measure, "measure", ("envelope", "energy"))

    @property
    def search(self) -> tuple[float, float]:
        """The widest range of rms velocity, in km/s."""
        low = self.vmin or min(1.0, (self.vmax or 2.0) / 2)
        return low, self.vmax or min(max(7.0, 1.5 * low), 20.0)

    @property
    def interval_bounds(self) -> tuple[float, float]:
        low, high = self.search
        return self.bounds or (min(low, SLOWEST_WATER), max(high, 7.0))
