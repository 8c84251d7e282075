"""Telling reflectors from migrated noise, which is just as smooth and, where it is picked, as coherent."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage

from ..._signal import analytic
from ...imaging.planewave import ShotSpectra, plane_wave_migration
from ._moveout import wavelength

# The ridges of pure noise reach about 2.5 times its rms envelope.
_CLEAR = 3.0
# Where one ridge is that clear, the scrambled traces hold reflections too, and overstate the noise.
_FAINT = 1.8
MOST_REFLECTORS = 14  # each costs a migration of its own
# Polarity is scrambled in blocks of stations and offsets, since neighbours may have been filled from one
# trace.
_BLOCK = 3


def on_reflectors(section: xr.DataArray, reflectors: xr.DataArray) -> xr.DataArray:
    """The nearest samples of a section on (x, z) along each reflector; NaN beyond its ends."""
    places = {"x": reflectors["x"].values, "z": reflectors.fillna(0).values}
    index = [
        np.abs(section[axis].values - where[..., None]).argmin(axis=-1) for axis, where in places.items()
    ]
    return reflectors.copy(data=np.where(reflectors.notnull(), section.values[index[0], index[1]], np.nan))


def noise_level(spectra: ShotSpectra, velocity: xr.DataArray, angles: ArrayLike) -> xr.DataArray:
    """The rms envelope that the image would have if the same traces held nothing coherent."""
    offset, station = np.indices(spectra.traces.shape[1:]) // _BLOCK
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), offset.shape)[offset, station]
    scrambled = replace(spectra, traces=spectra.traces * signs)
    image = plane_wave_migration(scrambled, velocity, angles=angles, draft=True)["image"]
    width = wavelength(spectra, velocity) * np.array(
        [3 / spectra.spacing, 1 / float(image["z"].diff("z")[0])]
    )
    return image.copy(data=np.sqrt(ndimage.gaussian_filter(np.abs(analytic(image.values)) ** 2, width)))


def worth_measuring(
    picks: xr.DataArray, image: xr.DataArray, noise: xr.DataArray, apart: float
) -> xr.DataArray:
    """The reflectors that are, for the most part, clearly stronger than ``noise``.

    If they should be ``apart`` (km), only those are kept that most add to what the others tell: a faint
    reflector under a thick layer is worth more than a strong one beside another.
    """
    ratio = on_reflectors(np.abs(analytic(image.values)) / (noise + 1e-30), picks)
    usual = ratio.median("x").values if picks.size else np.zeros(0)
    clear = usual > (_FAINT if np.any(usual > _CLEAR) else _CLEAR)
    if not apart or not clear.any():
        return picks[clear]
    depth, worth = picks.values[clear], np.log(np.fmax(ratio.values[clear], 1))
    new, chosen = np.ones(depth.shape), list[int]()
    for _ in range(min(MOST_REFLECTORS, len(depth))):
        chosen.append(int(np.sum(worth * new, axis=1).argmax()))
        new = np.fmin(new, (np.abs(depth - depth[chosen[-1]]) / apart) ** 2)
    return picks[clear][np.unique(chosen)]
