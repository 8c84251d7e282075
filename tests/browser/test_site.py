"""The site, opened from disk with the network off."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import nbformat
from nbformat.v4 import new_markdown_cell, new_notebook

from mvalib import compendium
from mvalib.compendium import _claims, _site


def build(folder, texts):
    """A site from notebooks that hold only text."""
    records = []
    for name, cells in texts.items():
        (folder / "runs" / name).mkdir(parents=True)
        nbformat.write(
            new_notebook(cells=list(map(new_markdown_cell, cells))), folder / f"runs/{name}/{name}.ipynb"
        )
        claim = _claims.judge(name, "1 <b>2", 3, at_most=2)
        record = {"paper": name, "claims": [claim], "parameters": {"seed": 417}, "versions": {"numpy": "9.9"}}
        records.append(record | {"figures": [], "problems": []})
    (folder / "site").mkdir()
    _site.write_site(records, folder / "runs", folder / "site")
    return folder / "site"


def test_pages_are_linked_and_claims_stay_text(page, tmp_path):
    site = build(tmp_path, {"one": ["# First\n\nSee [more](../two/two.ipynb)."], "two": ["# Second"]})
    page.goto((site / "index.html").as_uri())
    text = page.inner_text("main")
    assert all(part in text for part in ("1 <b>2", "Fails", "417", "9.9", "0 of 2 claims hold"))
    page.click(".card >> text=First")
    page.click("main >> text=more")
    assert page.inner_text("h1") == "Second"


def test_every_equation_in_the_notebooks_is_typeset_offline(page, tmp_path):
    texts = {}
    for name in compendium.paper_names():
        cells = nbformat.read(compendium._catalog.notebook_path(name), as_version=4).cells
        texts[name] = [cell.source for cell in cells if cell.cell_type == "markdown"] + ["$x^2$"]
    site = build(tmp_path, texts)
    requests = []
    page.on("request", lambda request: requests.append(urlparse(request.url)))
    page.context.set_offline(True)
    for name in texts:
        page.goto((site / name / "index.html").as_uri())
        page.evaluate("new Promise(done => MathJax.Hub.Register.StartupHook('End', done))")
        assert page.locator(".MathJax").count() > 0
        assert page.locator(".merror, .MathJax_Error").all_inner_texts() == [], name
        assert "$" not in page.inner_text("main"), name
    requests = [request for request in requests if request.scheme != "about"]
    assert {request.scheme for request in requests} == {"file"}
    assert [request.path for request in requests if not Path(unquote(request.path)).exists()] == []
