"""The HTML report: one file, with its figures inside it and no scripts."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from avoinv.release import VERSION


@dataclass(frozen=True)
class Chapter:
    """Part of the page. All of it is plain text, but for the PNG data beside captions."""

    title: str
    warnings: Sequence[str] = ()
    paragraphs: Sequence[str] = ()
    points: Sequence[str] = ()
    panels: Sequence[tuple[str, bytes]] = ()
    """Small figures, which stand side by side where there is room."""
    table: Sequence[Sequence[str]] = ()
    """Rows, the first of which holds the headings."""
    footnote: str = ""
    listing: str = ""
    figures: Sequence[tuple[str, bytes]] = ()
    details: Mapping[str, str] = field(default_factory=dict)


def step_chapter(
    title: str,
    captions: Mapping[str, str],
    folder: Path,
    record: Mapping[str, Any],
    warnings: Sequence[str],
) -> Chapter:
    """A step's summary and figures, and the version, inputs and options in its record."""
    paths = {caption: folder / f"{stem}.png" for stem, caption in captions.items()}
    options = (f"{k} = {v}" for k, v in record["options"].items() if v not in (None, []))
    inputs = record["inputs"]
    return Chapter(
        title,
        warnings=[f"This step is {warning}." for warning in warnings],
        listing="\n".join(record["summary"]),
        figures=[(caption, path.read_bytes()) for caption, path in paths.items() if path.exists()],
        details={
            "made by": f"avoinv {record['version']} in {record['seconds']:.1f} s",
            **{f"from {k}": f"{v['path']} (SHA-256 {v['sha256'][:12]})" for k, v in inputs.items()},
            "method": f"revision {len(record['revisions']) + 1}",
            "options": ", ".join(options) or "none",
            "outputs": ", ".join(f"{folder.name}/{file['path']}" for file in record["outputs"])
            or "none",
        },
    )


def render(title: str, chapters: Sequence[Chapter]) -> str:
    """The page, with every piece of text escaped."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("avoinv", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = templates.get_template("page.html.jinja")
    return page.render(title=title, chapters=chapters, version=VERSION)
