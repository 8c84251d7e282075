"""The site."""

from pathlib import Path
from typing import Any


def write_page(notebook: Path, page: Path) -> str:
    from nbconvert import HTMLExporter

    page.write_text(HTMLExporter().from_filename(str(notebook))[0], encoding="utf-8")
    return notebook.stem


def write_site(records: list[dict[str, Any]], folder: Path) -> None:
    links = "".join(f'<p><a href="{r["paper"]}/index.html">{r["paper"]}</a></p>' for r in records)
    (folder / "index.html").write_text(links, encoding="utf-8")
