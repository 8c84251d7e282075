"""The unit that a report is built from."""

from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph of plain text, and perhaps a figure."""

    title: str
    text: str
    figure: Figure | None = None
