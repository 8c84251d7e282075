"""The executed notebooks as linked pages that need no network. Nbconvert renders them; MathJax typesets."""

import re
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import nbformat
from bs4 import BeautifulSoup
from nbconvert import HTMLExporter
from pygments.formatters import HtmlFormatter

from . import _claims
from ._paper import figure_label

PAGE_FILE = "index.html"
# An output is shown as the first of these that it has. Widget views would need a kernel.
_OUTPUT_TYPES = [
    "text/html",
    "text/markdown",
    "image/svg+xml",
    "text/latex",
    "image/png",
    "image/jpeg",
    "text/plain",
]


def _page(notebook: Path, linked: set[str]) -> dict[str, Any]:
    """A notebook's title, opening paragraph, section headings and body."""
    document = nbformat.read(notebook, as_version=4)
    for cell in document.cells:  # log messages and progress bars are not part of the paper
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    document.metadata.pop("widgets", None)
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
        display_data_priority=_OUTPUT_TYPES,
    )
    body = BeautifulSoup(exporter.from_notebook_node(document)[0], "html.parser")
    for link in body.select("a[href]"):
        if match := re.fullmatch(r"\.\./([\w-]+)/\1\.(?:ipynb|py)(#.*)?", str(link["href"])):
            if match[1] in linked:
                link["href"] = f"../{match[1]}/{PAGE_FILE}{match[2] or ''}"
            else:
                link.unwrap()
    sections = body.select(".text_cell h2")
    for number, heading in enumerate(sections):
        heading["id"] = heading.get("id") or f"section-{number}"
    title, opening = body.select_one(".text_cell h1"), body.select_one(".text_cell p")
    return {
        "title": title.get_text() if title else notebook.stem,
        "opening": opening.get_text() if opening else "",
        "sections": [(heading["id"], heading.get_text()) for heading in sections],
        "body": str(body),
    }


def write_site(records: list[dict[str, Any]], results: Path, folder: Path) -> None:
    """Write into ``folder`` the front page, a page for each executed notebook in ``results``, and assets."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True
    )
    templates.globals.update(figure_label=figure_label, claims_table=_claims.table_html)
    notebooks = {
        record["paper"]: path
        for record in records
        if not record.get("stopped")
        and (path := results / record["paper"] / f"{record['paper']}.ipynb").is_file()
    }
    pages = {name: _page(path, set(notebooks)) for name, path in notebooks.items()}
    for name, page in pages.items():
        (folder / name).mkdir()
        text = templates.get_template("paper.html").render(top="../", pages=pages, name=name, page=page)
        (folder / name / PAGE_FILE).write_text(text, encoding="utf-8")
    front = templates.get_template("index.html").render(top="", pages=pages, records=records)
    (folder / PAGE_FILE).write_text(front, encoding="utf-8")

    assets = folder / "assets"
    assets.mkdir()
    code_colours = HtmlFormatter().get_style_defs(".highlight")
    (assets / "site.css").write_text(
        code_colours + templates.get_template("site.css").render(), encoding="utf-8"
    )
    mathjax = str(files("jupyter_server_mathjax") / "static")
    shutil.copytree(
        mathjax,
        assets / "mathjax",
        ignore=shutil.ignore_patterns("localization", "a11y", "SVG"),
        copy_function=shutil.copyfile,
    )
    for path in [assets / "mathjax", *(assets / "mathjax").rglob("*/")]:
        path.chmod(0o755)  # the installed copy may be read-only
