"""Write a report: its tables and figures as files, and one HTML page that needs none of them."""

import base64
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

import mscore
from mscore.report import style
from mscore.report.bandplots import band_figure
from mscore.report.parts import Figure, Section
from mscore.results.bands import Bands
from mscore.run.files import OutputFolder, safe_name
from mscore.text import latex, tables
from mscore.text.tables import Table

PAGE = "report.html"


def write_report(
    folder: str | os.PathLike[str],
    title: str,
    findings: Sequence[str],
    sections: Sequence[Section],
    command: str | None = None,
) -> Path:
    """Write ``report.html`` and every table and figure into ``folder``, and return the page's path.

    ``findings`` are the paragraphs that open the page, and ``command`` the one that reproduces it.
    """
    output = OutputFolder(folder)
    files = _Files()
    parts = [
        {
            "title": section.title,
            "paragraphs": [text for text in section.text.split("\n\n") if text.strip()],
            "tables": [files.add_table(table) for table in section.tables],
            "figures": [files.add_figure(figure) for figure in section.figures],
        }
        for section in sections
    ]
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    page = template.render(
        title=title, findings=findings, sections=parts, command=command, version=mscore.__version__
    )
    files.contents[PAGE] = page.encode()
    output.check(*files.contents)  # all or nothing, so that the folder never mixes two reports
    for name, data in files.contents.items():
        output.write_bytes(name, data)
    return output.path / PAGE


class _Files:
    """Renders tables and figures under safe, distinct names, and returns what the page shows of each."""

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}
        self._taken: set[tuple[str, str]] = set()

    def _stem(self, name: str, kind: str) -> str:
        base = stem = safe_name(name)
        count = 1
        while (stem, kind) in self._taken:
            count += 1
            stem = f"{base}_{count}"
        self._taken.add((stem, kind))
        return stem

    def add_table(self, table: Table) -> dict[str, Any]:
        stem = self._stem(table.name, "table")
        formats = {"csv": tables.to_csv(table)}
        if table.on_page:
            formats |= {"md": tables.to_markdown(table), "tex": latex.to_latex(table)}
        for suffix, text in formats.items():
            self.contents[f"{stem}.{suffix}"] = text.encode()
        return {
            "caption": table.caption,
            "note": table.note,
            "html": tables.to_html(table) if table.on_page else None,
            "files": [f"{stem}.{suffix}" for suffix in formats],
        }

    def add_figure(self, figure: Figure) -> dict[str, Any]:
        stem = self._stem(figure.name, "figure")
        drawing = band_figure(figure.figure) if isinstance(figure.figure, Bands) else figure.figure
        image = style.render(drawing, "png")
        self.contents[f"{stem}.png"] = image
        self.contents[f"{stem}.pdf"] = style.render(drawing, "pdf")
        return {
            "caption": figure.caption,
            "png": base64.b64encode(image).decode("ascii"),
            "files": [f"{stem}.png", f"{stem}.pdf"],
        }
