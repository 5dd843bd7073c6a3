"""The manual's samples run, its links lead somewhere, and it names every operator and solver."""

import json
import re
import shlex
import shutil
import sys
import textwrap
import types
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import typer.main
from markdown_it import MarkdownIt

import avoinv
from avoinv import operators, solvers
from avoinv.cli import build_app
from avoinv.flow import avo_file
from avoinv.flow.flow_files.parsing import parse_flow
from avoinv.synthetic import LayeredEarth, ray_synthetic

ROOT = Path(__file__).parents[1]
PAGES = [page for at in (".", "docs", "docs/guides") for page in sorted((ROOT / at).glob("*.md"))]
LESSONS = [ROOT / "notebooks" / "README.md", *sorted((ROOT / "notebooks").glob("*.ipynb"))]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def samples(page, language="py(?:thon)?"):
    """Each sample, below blank lines that make a traceback give the page's own line numbers."""
    text = page.read_text("utf-8")
    for match in re.finditer(rf"^( *)```{language}\n(.*?)^\1```", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What a sample may read: a small marine `line.sgy`, its `velocity.csv`, and `flow-run/avo`."""
    folder = tmp_path_factory.mktemp("samples")
    vp, density = [1500, 2000, 2400, 2300, 2900], [1000, 2000, 2200, 2050, 2350]
    earth = LayeredEarth([300, 400, 500, 300], vp, [0, 800, 1100, 1350, 1500], density)
    time, offset = 0.004 * np.arange(501), 100.0 * np.arange(1, 13)
    shot, channel = np.indices((24, len(offset))).reshape(2, -1)
    geometry = avoinv.Geometry.from_coordinates(
        2000 + 50.0 * shot, 2000 + 50.0 * shot - offset[channel], shot=shot + 1, channel=channel + 1
    )
    traces = ray_synthetic(earth, time, offset)[channel].astype(np.float32)
    avoinv.write(folder / "line.sgy", avoinv.Traces(traces, time, geometry))
    picks = np.c_[earth.time, earth.velocity(time).rms(earth.time)]
    np.savetxt(folder / "velocity.csv", picks, "%g", ",", header="time,velocity", comments="")
    (folder / "flow-run").mkdir()
    avo_file(folder / "line.sgy", folder / "flow-run" / "avo", velocity=folder / "velocity.csv")
    return folder


@each([page for page in PAGES if any(samples(page))])
def test_samples_run(page, files, tmp_path, monkeypatch):
    """A page's samples run in order, as one script."""
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("sample")
    monkeypatch.setitem(sys.modules, "sample", script)  # so that its classes pickle
    for sample in samples(page):
        exec(compile(sample, page, "exec"), vars(script))


def commands(page):
    lines = (line for sample in samples(page, "sh") for line in sample.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("avoinv ")]


@each([page for page in PAGES if commands(page)])
def test_commands_have_their_arguments_and_flags(page):
    known = typer.main.get_command(build_app()).commands
    for name, *arguments in commands(page):
        known[name].make_context(name, arguments)  # parses them, and runs nothing


@each([page for page in PAGES if any(samples(page, "toml"))])
def test_flows_are_valid(page, tmp_path):
    for flow in samples(page, "toml"):
        if "input =" not in flow:  # tables to add to a flow
            flow = f'input = "line.sgy"\n[velocity]\n[migrate]\n{flow}'
        for name in re.findall(r'"([\w-]+\.\w+)"', flow):
            (tmp_path / name).touch()
        assert parse_flow(flow, tmp_path / "flow.toml").steps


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
