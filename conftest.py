"""Settings shared by the unit tests and the notebooks under nbval."""

import os

import pytest

# Workers already fill the cores, and BLAS threads that spin while they wait would slow each other down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    """A notebook's kernel runs unattended, so that a failed claim or a drifted number fails its last cell."""
    if item.path.suffix == ".ipynb":
        os.environ["MVALIB_BATCH"] = "{}"
    else:
        os.environ.pop("MVALIB_BATCH", None)
