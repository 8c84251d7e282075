import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def test_data():
    """The folder of third-party seismic files, which the project does not ship."""
    folder = os.environ.get("MVALIB_TEST_DATA")
    if not folder:
        pytest.skip("MVALIB_TEST_DATA is not set")
    return Path(folder)
