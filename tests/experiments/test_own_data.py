"""The notebook runs through papermill on other people's files."""

import papermill
import pytest

from mvalib import io
from mvalib.compendium._catalog import notebook_path


@pytest.mark.parametrize(
    ("name", "time", "pick"), [("east_texas.sgy", 2.11, 2.725), ("cdp700.su", 1.09, 3.425)]
)
def test_a_field_line_and_a_lone_gather(test_data, tmp_path, name, time, pick):
    notebook = notebook_path("own_data").with_suffix(".ipynb")
    parameters = {"path": str(test_data / "field" / name)}
    papermill.execute_notebook(notebook, tmp_path / "run.ipynb", parameters, cwd=tmp_path, progress_bar=False)
    velocity = io.read_netcdf(tmp_path / "output/result.nc").migration_velocity
    assert float(velocity.interp(time=time).median()) == pytest.approx(pick, rel=0.07)
    assert io.read_samples(tmp_path / "output/image.sgy").shape == velocity.shape
