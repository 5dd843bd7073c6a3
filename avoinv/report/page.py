"""The HTML report: one file, with its figures inside it and no scripts."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

# For each step: its heading, and what to look for in each of its figures.
_STEPS = {
    "stages": (
        "Stage by stage",
        {
            "hci": "The hydrocarbon indicator N (N − F), from near and far angle stacks. Multiples "
            "give false anomalies, and migration moves real ones to their place.",
            "stack": "Stacks, corrected for spreading and with no other gain.",
        },
    ),
    "input": ("Input", {}),
    "balance": (
        "Balancing",
        {"plot": "Stripes along shots and channels should vanish, and the smooth trend stay."},
    ),
    "velocity": (
        "Velocity",
        {"plot": "The picks should follow the fastest coherent events. Multiples are slower."},
    ),
    "demultiple": (
        "Demultiple",
        {"plot": "What was removed should hold no primaries, and the misfit should level off."},
    ),
    "transmission": (
        "Transmission",
        {
            "horizon": "The tracked reflector, which should stay on one event.",
            "plot": "A shallow anomaly draws a V over midpoint and offset. The correction should "
            "remove it, and leave the trend with offset.",
            "gather": "The gather that the correction changes most.",
        },
    ),
    "dmo": ("DMO", {"plot": "Events should be flat over offset, whatever their dip."}),
    "migrate": (
        "Migration",
        {"plot": "The image and its angle gathers, whose events should be flat."},
    ),
    "avo": (
        "AVO",
        {"plot": "Attributes, one event's fit, and the crossplot: anomalies lie off its trend."},
    ),
}


@dataclass(frozen=True)
class Chapter:
    """Part of the page. All of it is plain text, but for `figures`: captions and PNG data."""

    title: str
    paragraphs: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()
    """Rows, the first of which holds the headings."""
    listing: str = ""
    figures: Sequence[tuple[str, bytes]] = ()
    details: Mapping[str, str] = field(default_factory=dict)


def step_chapter(name: str, folder: Path, record: Mapping[str, Any]) -> Chapter:
    """A step's summary and figures, and the version, inputs and options in its record."""
    title, captions = _STEPS[name]
    paths = {caption: folder / f"{stem}.png" for stem, caption in captions.items()}
    options = (f"{k} = {v}" for k, v in record["options"].items() if v not in (None, []))
    inputs = record["inputs"]
    return Chapter(
        title,
        listing="\n".join(record["summary"]),
        figures=[(caption, path.read_bytes()) for caption, path in paths.items() if path.exists()],
        details={
            "made by": f"avoinv {record['version']} in {record['seconds']:.1f} s",
            **{f"from {k}": f"{v['path']} (SHA-256 {v['sha256'][:12]})" for k, v in inputs.items()},
            "options": ", ".join(options) or "none",
            "outputs": ", ".join(f"{name}/{file['path']}" for file in record["outputs"]) or "none",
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
    return page.render(title=title, chapters=chapters, version=version("avoinv"))
