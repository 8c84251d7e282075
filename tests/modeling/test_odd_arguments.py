"""Whatever is passed to modelling and ray tracing, the answer is a result or an InputError."""

import contextlib

import numpy as np
import pytest

from mvalib import InputError, modeling, rays
from mvalib._axes import field

GRID = field(np.full((6, 5), 2.0), "velocity", {"x": 0.01 * np.arange(6), "z": 0.01 * np.arange(5)})
FIELD = rays.SplineField(np.full((5, 5), 0.5), (0, 0), (0.5, 0.5))
BED = ([0, 1], [0.4, 0.5])
SURVEY = {"source_x": [0.01, 0.02], "receiver_x": [0.03, 0.02]}
RECORD = {**SURVEY, "nt": 20, "dt": 0.004, "frequency": 20.0}
WAVELETS = {**RECORD, "amplitudes": 1.0, "t0": 0.0}
WATER = {"water_depth": 0.1, "water_velocity": 1.5, "step": 0.1}
MOVEOUT = {"times": np.hypot(np.ones((4, 1)), [0, 0.5]), "offsets": [0, 1.0]}
LAYERS = {"velocity": [2, 3], "thickness": [0.1, 0.2]}
DEPTHS = {"source_depth": 0.01, "receiver_depth": 0.01, "free_surface": False, "remove_direct": True}

CALLS = [
    (modeling.ricker, {"time": [0.0], "frequency": 20}),
    (modeling.shot_survey, {"shots": [0], "offsets": [1]}),
    (modeling.midpoint_survey, {"midpoints": [0], "offsets": [1]}),
    (modeling.event_synthetic, {**WAVELETS, "times": [0.02, 0.03]}),
    (
        modeling.ray_synthetic,
        {**WAVELETS, "velocity": 2, "gradient": 0.1, "beds": [BED], "diffractors": [(0, 1)]},
    ),
    (modeling.layered_times, {"offsets": [1], **LAYERS}),
    (modeling.layered_synthetic, {**WAVELETS, **LAYERS}),
    (
        modeling.add_noise,
        {"line": modeling.event_synthetic(0, 0, [0.04], nt=30), "level": 1, "band": None, "seed": 0},
    ),
    (modeling.finite_difference, {**RECORD, **DEPTHS, "velocity": GRID, "aperture": 1, "time_step": None}),
    (rays.SplineField, {"coefficients": np.ones((4, 4)), "origin": (0, 0), "spacing": 1}),
    (rays.SplineField.fit, {"grid": GRID, "spacing": 0.02}),
    *(
        (method, {"x": [0.5], "z": [0.5]})
        for method in (FIELD.__call__, FIELD.gradient, FIELD.grid, FIELD.basis)
    ),
    (FIELD.with_coefficients, {"coefficients": np.ones(25)}),
    (
        rays.trace_rays,
        {
            "slowness": FIELD,
            "x": 0,
            "z": 1,
            "angle": 9,
            "down": False,
            "to_depth": 0,
            "time": 1,
            "paths": True,
            **WATER,
        },
    ),
    (rays.reflection_rays, {"slowness": FIELD, "bed": BED, **SURVEY, **WATER, "spacing": 0.1}),
    (rays.stacking_slowness, MOVEOUT),
    (rays.migration_slowness, {**MOVEOUT, "midpoints": [0, 0.1, 0.2, 0.3], "x": [0.1]}),
]
ODD = [
    *(None, "a", 1j, {}, [], [[1], [2, 3]], True, np.nan, np.inf, -1, 0, 1e-300, 1e300, -1e300, 10**30),
    *(
        [np.nan, 1],
        [1e300, -1e300],
        np.ones((2, 2)),
        np.ones((2, 1, 3)),
        np.zeros(2, np.float32),
        np.arange(4)[::-2],
    ),
    *(GRID[:2, :2], GRID[:1], GRID * np.nan, GRID.assign_coords(x=GRID.x * 1e-12)),
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("function", "arguments"), CALLS, ids=[call[0].__name__ for call in CALLS])
def test_odd_arguments(function, arguments):
    assert function(**arguments) is not None
    for name in arguments:
        for value in ODD:
            with contextlib.suppress(InputError):
                function(**arguments | {name: value})
        with pytest.raises(InputError):
            function(**arguments | {name: "text"})
