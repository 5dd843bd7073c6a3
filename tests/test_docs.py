"""The manual's samples run, its links lead somewhere, and it names every operator and solver."""

import json
import re
from itertools import pairwise
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from avoinv import operators, solvers
from tests import manual

ROOT = Path(__file__).parents[1]
PAGES = [page for at in (".", "docs", "docs/guides") for page in sorted((ROOT / at).glob("*.md"))]
LESSONS = [ROOT / "notebooks" / "README.md", *sorted((ROOT / "notebooks").glob("*.ipynb"))]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


TEXT = {page: page.read_text("utf-8") for page in PAGES}


@each([page for page in PAGES if any(manual.samples(TEXT[page]))])
def test_samples_run(page, sample_files, tmp_path, monkeypatch):
    manual.run_samples(TEXT[page], page, sample_files, tmp_path, monkeypatch)


@each([page for page in PAGES if manual.commands(TEXT[page])])
def test_commands_have_their_arguments_and_flags(page):
    manual.parse_commands(TEXT[page])


@each([page for page in PAGES if any(manual.samples(TEXT[page], "toml"))])
def test_flows_are_valid(page, tmp_path):
    manual.parse_flows(TEXT[page], tmp_path)


def tokens(page):
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = (cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    return MarkdownIt().enable("table").parse(text)


def links(page):
    """The file and the anchor of each link and picture within the repository."""
    for token in (child for block in tokens(page) for child in block.children or ()):
        if (target := token.attrs.get("href") or token.attrs.get("src")) and ":" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = (b.content for a, b in pairwise(tokens(page)) if a.type == "heading_open")
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES + LESSONS)
def test_links_lead_somewhere(page):
    broken = [
        (path.name, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_pictures_are_shown_and_small():
    shown = {path for page in PAGES for path, _ in links(page) if path.suffix == ".png"}
    assert shown == set((ROOT / "docs" / "figures").resolve().glob("*.png"))
    limits = {path: 300_000 if path.stem == "demo" else 100_000 for path in shown}
    assert [path.name for path, limit in limits.items() if path.stat().st_size > limit] == []


@pytest.mark.parametrize(("package", "page"), [(operators, "operators"), (solvers, "solvers")])
def test_every_public_name_is_in_the_reference(package, page):
    words = set(re.findall(r"\w+", (ROOT / "docs" / f"{page}.md").read_text("utf-8")))
    assert set(package.__all__) - words == set()
