from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from mvalib import InputError, _checks
from mvalib._axes import field

GRID = field(np.ones((2, 3)), "velocity", {"x": [0.0, 0.5], "z": [1.0, 1.1, 1.2]})


def test_finite_gives_what_a_kernel_needs():
    result = _checks.finite(np.arange(12, dtype=">i2").reshape(3, 4).T[::2], "a", ndim=2, dtype=np.float32)
    assert result.flags.c_contiguous and result.dtype == np.float32
    assert result.tolist() == [[0, 4, 8], [2, 6, 10]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: _checks.finite([1, np.nan], "a"), "a holds NaN"),
        (lambda: _checks.finite([1e300], "a", dtype=np.float32), "infinite"),
        (lambda: _checks.finite([], "a"), "empty"),
        (lambda: _checks.finite([[1], [1, 2]], "a"), "real numbers"),
        (lambda: _checks.finite([1j], "a"), "real numbers"),
        (lambda: _checks.finite([1], "a", ndim=2), "2 dimension"),
        (lambda: _checks.number(3, "a", 0, 2), "between 0 and 2, not 3"),
        (lambda: _checks.positive(0, "a"), "above zero"),
        (lambda: _checks.count(2.0, "a"), "whole number"),
        (lambda: _checks.choice("c", "a", ("x", "y")), "one of x, y"),
        (lambda: _checks.velocities(1500), r"km/s.*give 1\.5"),
        (lambda: _checks.velocities([2, 0]), "at least"),
        (lambda: _checks.slownesses(1 / 1500), "s/km"),
        (lambda: _checks.labelled(GRID.values, "a", "x", "z"), "not ndarray"),
        (lambda: _checks.labelled(GRID, "a", "x", "time"), "dimensions"),
        (lambda: _checks.regular_axis(GRID.drop_vars("z"), "z"), "no 'z'"),
        (lambda: _checks.regular_axis(GRID[:1], "x"), "two samples"),
        (lambda: _checks.regular_axis(GRID[::-1], "x"), "increase"),
        (lambda: _checks.regular_axis(GRID.assign_coords(z=[0, 1, 3]), "z"), "even steps"),
        (lambda: _checks.same_grid(GRID, GRID.T, "a and b"), "sizes"),
        (lambda: _checks.same_grid(GRID, GRID.assign_coords(x=[0, 1]), "a and b"), "x coordinates differ"),
    ],
)
def test_each_refusal_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_labelled_arrays_are_transposed_and_measured():
    assert _checks.labelled(GRID.T, "a", "x", "z").identical(GRID)
    assert _checks.regular_axis(GRID, "z") == pytest.approx((1.0, 0.1))
    assert (GRID.units, GRID.x.units) == ("km/s", "km")


@settings(max_examples=100)
@given(
    st.recursive(st.none() | st.floats() | st.integers() | st.sampled_from(["", "1"]), st.lists, max_leaves=4)
    | arrays.arrays(
        st.sampled_from(["f2", "f8", "i8", "u1", "?", "c8"]), arrays.array_shapes(min_dims=0, min_side=0)
    )
)
def test_anything_passes_as_finite_numbers_or_is_refused(value):
    for check in (_checks.finite, _checks.number, _checks.positive, _checks.count, _checks.velocities):
        with suppress(InputError):
            assert np.isfinite(check(value, "a")).all()
