"""The pages that look across the chapters: the front page, the gallery, the claims and the versions."""

from html import escape
from typing import Any

from .. import _claims
from .._catalog import figure_label
from ._chapter import Chapter

Record = dict[str, Any]
# Pages of docs/ that belong to the book, in its order. All others make up the manual.
_BACK_MATTER = ("syllabus", "glossary", "notation", "bibliography")
# The parts of the manual, with their pages in order. A page that is not named goes in the last.
_MANUAL = {
    "Getting started": ("tutorial", "notebooks"),
    "How to do a task": (
        "report",
        "editing",
        "processing",
        "marine",
        "near_surface",
        "wells",
        "invert",
        "clusters",
        "chapters",
    ),
    "Explanation": (
        *("survey", "confidence", "rms", "depth", "waveform", "fowler", "planewave", "snell"),
        *("imaging", "modeling", "fowler1987", "architecture"),
    ),
    "Reference": ("cli", "formats", "outputs", "performance", "equations", "api"),
}

_INTRODUCTION = """\
# Migration velocity analysis, reproduced

How do we find the earth's velocity from seismic reflections alone? This book works through texts of the
Stanford Exploration Project that answer that question, and follows their ideas on to the tomography and the
waveform inversion of today. It is for a reader who has had one course in seismic methods. Its chapters are
notebooks, and are listed in the order in which to read them.

Every figure and number in them was computed by `mvalib reproduce`: [{tally}](claims.md). To change and
re-run a chapter, copy it out with `mvalib papers DIR`, and open it with `jupyter lab DIR`.
"""
_SYLLABUS = "To teach from the book, see the [syllabus](manual/syllabus.md)."
_SCORECARD = """\
## Do the papers hold up?

These counts are of the statements that the papers themselves make, as this run tested them. What we found
for ourselves, and the checks of our code, are [listed with them](claims.md). Our copies of the texts were
transcribed by machine, so a correction may be of the copy and not of the author.
"""


def pages(
    records: list[Record], chapters: dict[str, Chapter], manual: list[str], reference: list[str]
) -> dict[str, str]:
    """The text of each page by its file name."""
    shown = [(record, chapters[record["paper"]]) for record in records if record["paper"] in chapters]
    parts = {part: [name for name in names if name in manual] for part, names in _MANUAL.items()}
    parts["Reference"] += sorted(set(manual).difference(_BACK_MATTER, *_MANUAL.values()))
    contents = {
        "Chapters": [f"{name}/index" for name in chapters],
        "To look up": [f"manual/{name}" for name in _BACK_MATTER if name in manual]
        + ["gallery", "claims", "versions"],
        **{part: [f"manual/{name}" for name in names] for part, names in parts.items()},
        "API reference": [name.removesuffix(".rst") for name in reference],
    }
    trees = [
        f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + "\n".join(names) + "\n```"
        for caption, names in contents.items()
        if names
    ]
    blocks = {
        "index.md": _front(records, chapters, manual) + trees,
        "gallery.md": _gallery(shown),
        "claims.md": _claim_tables(records, chapters),
        "versions.md": _versions(shown),
    }
    return {name: "\n\n".join(texts) + "\n" for name, texts in blocks.items()}


def _one_line(text: str) -> str:
    """Text for a block of HTML, which an empty line would end."""
    return escape(" ".join(text.split()))


def _page_of(record: Record, chapters: dict[str, Chapter]) -> str | None:
    """Where a run's claims can be linked to: nowhere if the notebook stopped, or its page lacks them."""
    name = record["paper"]
    linked = name in chapters and chapters[name].anchors.issuperset(map(_claims.anchor, record["claims"]))
    return f"{name}/index.html" if linked else None


def _scorecard(records: list[Record], chapters: dict[str, Chapter]) -> list[str]:
    """The verdicts on what the papers say: counted by chapter, and listed where they are not a plain yes."""
    said = [(r, found) for r in records if (found := [c for c in r["claims"] if c.get("kind") == "paper"])]
    if not said:
        return []
    verdicts = {record["paper"]: list(map(_claims.verdict, claims)) for record, claims in said}
    verdicts["All"] = [word for words in verdicts.values() for word in words]
    columns = list(dict.fromkeys([*_claims.SCORES, *verdicts["All"]]))
    rows = [["Chapter", *map(str.capitalize, columns)], ["---"] + ["--:"] * len(columns)]
    for name, words in verdicts.items():
        label = f"[{chapters[name].title}]({name}/index.ipynb)" if name in chapters else name
        rows.append([label, *(str(words.count(column)) for column in columns)])
    blocks = [_SCORECARD, "\n".join(f"| {' | '.join(row)} |" for row in rows)]
    for word, state in (("not confirmed", " open"), ("confirmed after a correction", "")):
        items = "".join(
            f"<li>{_claims.brief_html(claim, _page_of(record, chapters))}</li>"
            for record, claims in said
            for claim in claims
            if _claims.verdict(claim) == word
        )
        fold = (
            f'<details class="scores"{state}><summary>{word.capitalize()}</summary><ul>{items}</ul></details>'
        )
        blocks += [" ".join(fold.split())] if items else []
    return blocks


def _front(records: list[Record], chapters: dict[str, Chapter], manual: list[str]) -> list[str]:
    blocks = [_INTRODUCTION.format(tally=_claims.tally(c for record in records for c in record["claims"]))]
    blocks += [_SYLLABUS] if "syllabus" in manual else []
    blocks += [
        f'<p class="problem">{record["paper"]}: {_one_line(problem)}</p>'
        for record in records
        for problem in record["problems"]
    ]
    blocks += [*_scorecard(records, chapters), "## The chapters"]
    for record in (record for record in records if record["paper"] in chapters):
        name, chapter = record["paper"], chapters[record["paper"]]
        facts = [f"<code>{name}</code>", *([_claims.tally(record["claims"])] if record["claims"] else [])]
        if changes := record.get("changes", record.get("overridden")):
            facts.append(f"<b>changed: {_one_line('; '.join(changes))}</b>")
        picture = "".join(
            f'<a href="{name}/index.html"><img src="{name}/{figure["name"]}.png" '
            f'alt="{_one_line(figure["caption"])}"></a>'
            for figure in record["figures"][:1]
        )
        blocks += [
            f'<div class="card">{picture}<div>',
            f"[**{chapter.title}**]({name}/index.ipynb)",
            chapter.opening,
            f'<p class="quiet">{" · ".join(facts)}</p></div></div>',
        ]
    return blocks


def _gallery(shown: list[tuple[Record, Chapter]]) -> list[str]:
    blocks = ["# Gallery", "Each picture leads to its place in a chapter."]
    for record, chapter in shown:
        figures = "".join(
            f'<figure><a href="{record["paper"]}/index.html#figure-{figure["name"]}"><img loading="lazy" '
            f'src="{record["paper"]}/{figure["name"]}.png" alt="{figure_label(figure["name"])}"></a>'
            f"<figcaption><b>{figure_label(figure['name'])}.</b> {_one_line(figure['caption'])}"
            "</figcaption></figure>"
            for figure in record["figures"]
        )
        blocks += [f"## {chapter.title}", f'<div class="gallery">{figures}</div>'] if figures else []
    return blocks


def _claim_tables(records: list[Record], chapters: dict[str, Chapter]) -> list[str]:
    blocks = [
        "# Claims",
        "Each row is a statement, the number measured for it in this run, and what that number must be. "
        "A statement is one that a paper makes, one of our own findings, or a check of our code. "
        'The same rows are in <a href="claims.json">claims.json</a>.',
    ]
    for record in (record for record in records if record["claims"]):
        name = record["paper"]
        table = _claims.table_html(record["claims"], page=_page_of(record, chapters))
        blocks += [f"## {chapters[name].title if name in chapters else name}", " ".join(table.split())]
    return blocks


def _versions(shown: list[tuple[Record, Chapter]]) -> list[str]:
    blocks = ["# Versions and seeds", "The same parameters and versions give the same numbers."]
    for record, chapter in shown:
        parameters = ", ".join(f"{key} = {value!r}" for key, value in record["parameters"].items())
        versions = ", ".join(f"{key} {value}" for key, value in record.get("versions", {}).items())
        blocks += [f"## {chapter.title}", f"<p>{_one_line(parameters)}</p>"]
        blocks.append(f'<p class="quiet">{_one_line(versions)}</p>')
    return blocks
