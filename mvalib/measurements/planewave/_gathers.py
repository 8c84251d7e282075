"""One earth's whole measurement: migrate, pick the reflectors, and measure the moveout along them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...earth._depth_earth import DepthEarth
from ...imaging.planewave import ShotSpectra, plane_wave_migration
from ._moveout import measure_moveout, wavelength
from ._noise import noise_level, worth_measuring
from ._picking import pick_reflectors
from ._reflectors import remigrate

# Fewer measured gathers than this cannot steer an update.
FEWEST_GATHERS = 10
_APART = 1.5  # wavelengths; reflectors closer than this tell much the same
MOST_WAVES = 112  # reflectors times angles; among more, each reflector can do with fewer angles
PICK_ERROR = 0.004  # periods; no lag is measured more finely than this


def surface_angles(spectra: ShotSpectra, velocity: xr.DataArray) -> np.ndarray:
    """31 angles at the surface: to 30 degrees, or less if a slow surface layer would turn them back early."""
    profile = velocity.mean("x").values
    widest = min(0.5, 0.8 * profile[0] / np.median(profile[: max(2, profile.size // 4)]))
    return np.round(np.degrees(np.arcsin(widest)) * np.linspace(-1, 1, 31), 6)


def in_rock(picks: xr.DataArray, earth: DepthEarth) -> xr.DataArray:
    """The parts of reflectors that lie between the sea floor and the base of the model."""
    picks = picks.where(
        (picks.values > earth.top.depth(picks["x"].values)) & (picks < float(earth.velocity["z"][-1]))
    )
    return picks[picks.count("x") >= 3]


@dataclass(frozen=True)
class ReflectorGathers:
    """Everything that the data say about one earth."""

    earth: DepthEarth
    found: xr.Dataset

    @property
    def usable(self) -> bool:
        return bool(self.found["measured"] >= FEWEST_GATHERS)

    @property
    def departure(self) -> float:
        """The median distance from flat. The rms would swing as faint reflectors come and go."""
        if not self.usable:
            return np.inf
        residual, weight = self.found["residual"], self.found["weight"]
        return float(abs(residual - residual.weighted(weight).mean("angle")).weighted(weight).quantile(0.5))

    def misfit_over(self, before: "ReflectorGathers") -> float:
        return self.departure / before.departure

    def __str__(self) -> str:
        gathers, metres = int(self.found["measured"]), 1000 * float(self.found["misfit"])
        reflectors = self.found.sizes.get("reflector", 0)
        return f"{gathers} gathers on {reflectors} reflectors, {metres:.3g} m from flat"


class PlaneWaveSurvey:
    """Measures at these incidence ``angles``, and keeps gathers at these ``locations``.

    ``picks`` are reflectors in the image of the ``start``. If they are given, no others are sought.
    """

    def __init__(
        self,
        spectra: ShotSpectra,
        start: xr.DataArray,
        picks: xr.DataArray | None,
        angles: np.ndarray,
        locations: np.ndarray,
    ) -> None:
        self.spectra, self.picks, self.angles, self.locations = spectra, picks, angles, locations
        self.fan = surface_angles(spectra, start)[::2]  # enough to pick on
        self.noise = noise_level(spectra, start, self.fan)

    def _reflectors(
        self, image: xr.DataArray, earth: DepthEarth, before: ReflectorGathers | None
    ) -> xr.DataArray:
        follow, search = self.picks, self.picks is None
        if before:
            follow = in_rock(remigrate(before.found["depth"], before.earth, earth), earth)
        follow = follow if follow is not None and follow.size else None
        beds = pick_reflectors(image, below=earth.top.curve, most=64, follow=follow, search=search)
        apart = search * _APART * wavelength(self.spectra, earth.velocity)
        return worth_measuring(in_rock(beds, earth), image, self.noise, apart)

    def measure(self, earth: DepthEarth, before: ReflectorGathers | None) -> ReflectorGathers:
        """The reflectors of the measurement ``before`` are followed, and keep their labels."""
        model, angles = earth.velocity, self.angles
        found = plane_wave_migration(
            self.spectra, model, angles=self.fan, locations=self.locations, draft=True
        )
        found = found.rename(angle="surface_angle").assign(velocity=model, misfit=np.nan, measured=0)
        beds = self._reflectors(found["image"], earth, before)
        if not beds.size:
            return ReflectorGathers(earth, found)
        if self.picks is None and len(beds) * angles.size > MOST_WAVES:
            angles = np.interp(np.arange(0, angles.size - 1, 1.5), range(angles.size), angles)
        moveout = measure_moveout(self.spectra, model, beds, water_depth=earth.top.curve, angles=angles)
        measured = int((moveout["weight"].sum("angle") > 0).sum())
        return ReflectorGathers(
            earth, found.assign(moveout.drop_vars(["semblance", "ratio"])).assign(measured=measured)
        )
