"""Adjoints, PyLops, and odd arguments."""

import contextlib

import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvalib import InputError
from mvalib import operators as op

X, Z, H = np.linspace(0, 3, 31), np.linspace(0, 1.6, 17), np.linspace(0, 0.6, 9)
POINTS = np.column_stack([np.linspace(0.6, 2.4, 7), np.linspace(0.7, 1.5, 7)])
BUILDERS = {
    "bed": lambda: op.bed_operator(X, Z, POINTS, slowness=0.4, half_offsets=H, dip=12),
    "layered": lambda: op.bed_operator(X, Z, POINTS, profile=0.6 - 0.1 * Z, half_offsets=H, dip=-8),
    "spectrum": lambda: op.bed_operator(
        X, Z, POINTS, slowness=0.4, half_offsets=H, dip=(0, 9), dip_weights=(1, 2)
    ),
    "pyramid": lambda: op.pyramid_operator(X, Z, POINTS, slowness=0.4, half_offsets=H, midpoints=X, t_max=2),
}


@pytest.mark.parametrize("kind", BUILDERS)
def test_dot_products(kind):
    whole = BUILDERS[kind]()
    for operator in whole, whole.w, whole.tau, whole.y, whole.fixed_grid(-0.05, np.linspace(0, 0.02, 7)):
        assert pylops.utils.dottest(pylops.aslinearoperator(operator), rtol=1e-9)


@pytest.mark.parametrize("kind", BUILDERS)
def test_pylops_inverts_it(kind):
    operator = pylops.aslinearoperator(BUILDERS[kind]().w)
    data = operator @ np.random.default_rng(1).normal(size=X.size * Z.size)
    found = pylops.optimization.basic.cgls(operator, data, niter=50, tol=1e-24)[0]
    np.testing.assert_allclose(operator @ found, data, atol=1e-8)


BED = {"x": X, "z": Z, "half_offsets": H, "dip": 10.0, "weights": "unit", "split": "normal"}
PYRAMID = {"x": X, "z": Z, "half_offsets": H, "slowness": 0.4, "midpoints": X, "t_max": 2.0}
CALLS = [
    (op.bed_operator, BED | {"points": POINTS, "slowness": 0.4, "dip_weights": None, "joint": False}),
    (op.bed_operator, BED | {"points": POINTS, "profile": 0.3 + 0.2 * Z}),
    (op.bed_kernels, BED | {"point": (1, 1), "slowness": 0.4, "dip_weights": None}),
    (op.bed_kernels, BED | {"point": (1, 1), "profile": 0.3 + 0.2 * Z}),
    (op.moveout_filter, {"point": (1, 1), "slowness": 0.4, "half_offsets": H, "dip": 5}),
    (op.pyramid_operator, PYRAMID | {"points": POINTS}),
    (op.pyramid_kernels, PYRAMID | {"point": (1, 1)}),
    (op.pyramid_time, {"apex": (0.4, 1, 1), "midpoint": X[:, None], "half_offset": H}),
    (op.fit_pyramid, {"time": np.hypot(1, X - 1), "midpoint": X, "half_offset": 0, "start": (0.4, 1, 1)}),
    (op.dip_midpoint, {"point": (1, 1), "dip": 10, "half_offset": H}),
    (op.pyramid_angles, {"point": (1, 1), "midpoint": 2, "half_offset": H}),
    (op.trace_through, {"point": (1, 1), "dip": 10, "x": X, "z": 0.5}),
    (op.offset_ratio, {"z": Z, "profile": 0.3 + 0.2 * Z, "depth": 1.0, "anomaly_depth": 0.5, "dip": 10}),
    (op.fit_hyperbola, {"time": np.hypot(1, H), "offset": H}),
    (op.hyperbola_filter, {"offset": H, "slowness": 0.4, "tau": 1.0, "method": "linearized"}),
    (op.stacking_kernels, {"x": X, "z": Z, "point": (1, 1), "cable": 1.0}),
]
NUMBERS = st.sampled_from([0.0, -1.0, 1e-300, 0.3, 2.0, 80.0, 1500.0, 1e300, np.nan, np.inf])
ODD = st.one_of(
    NUMBERS,
    st.lists(NUMBERS, max_size=3),
    st.lists(st.lists(NUMBERS, max_size=2), max_size=2),
    st.sampled_from([None, "word", 1j, {}]),
)


@pytest.mark.parametrize(("function", "arguments"), CALLS)
@given(data=st.data())
def test_odd_arguments_give_a_result_or_a_clear_error(function, arguments, data):
    assert function(**arguments) is not None
    name = data.draw(st.sampled_from(sorted(arguments)))
    with contextlib.suppress(InputError):
        function(**arguments | {name: data.draw(ODD)})
