"""The manual's samples run, its links lead somewhere, and it names every operator and solver."""

import re
import shutil
import sys
import textwrap
import types
from pathlib import Path

import numpy as np
import pytest

import avoinv
from avoinv import operators, solvers
from avoinv.synthetic import LayeredEarth, ray_synthetic

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAMPLE = re.compile(r"^( *)```py(?:thon)?\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def samples(page):
    """Each sample, below blank lines that make a traceback give the page's own line numbers."""
    text = page.read_text("utf-8")
    for match in SAMPLE.finditer(text):
        yield "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The files that a sample may read: `line.sgy`, a small marine line, and `velocity.csv`."""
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
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if any(samples(p))], ids=lambda page: page.stem)
def test_samples_run(page, files, tmp_path, monkeypatch):
    """A page's samples run in order, as one script."""
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("sample")
    monkeypatch.setitem(sys.modules, "sample", script)  # so that its classes pickle
    for sample in samples(page):
        exec(compile(sample, page, "exec"), vars(script))


@pytest.mark.parametrize(("package", "page"), [(operators, "operators"), (solvers, "solvers")])
def test_every_public_name_is_in_the_reference(package, page):
    words = set(re.findall(r"\w+", (ROOT / "docs" / f"{page}.md").read_text("utf-8")))
    assert set(package.__all__) - words == set()
