"""Store what a release must go on offering. Run it once, with that release installed.

    python tests/releases/store.py VERSION

It writes VERSION.md, with the samples of the manual and the imports of the lessons, and
VERSION.tar.xz, with a small survey, a flow file and its run folder. The second is never edited, and
the first only to take an upgrade step that the changelog gives.
"""

import json
import re
import shutil
import sys
import tarfile
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib.figure import Figure

import avoinv
from avoinv.flow import run_flow
from avoinv.synthetic import LayeredEarth, ray_synthetic

FLOW = """\
format = 1
input = "line.sgy"
output = "run"
[balance]
[velocity]
[demultiple]
margin = 8
[transmission]
start-at = [22, 0.6]
[migrate]
offset-bins = [50, 650, 150]
[avo]
flatten = true
"""


def shown(root):
    """What the manual in this checkout shows, under a heading for each page."""
    for page in [root / "README.md", *sorted(root.glob("docs/**/*.md"))]:
        found = re.findall(
            r"^( *)(```(?:py\w*|sh|toml)\n.*?^\1```)", page.read_text("utf-8"), re.M | re.S
        )
        if blocks := [textwrap.dedent(indent + block) for indent, block in found]:
            yield "\n\n".join([f"## {page.relative_to(root).as_posix()}", *blocks])
    lessons = (json.loads(path.read_bytes()) for path in sorted(root.glob("notebooks/*.ipynb")))
    code = "\n".join("".join(cell["source"]) for lesson in lessons for cell in lesson["cells"])
    imports = sorted(set(re.findall(r"^from avoinv\S* import (?:\([^)]*\)|.*)", code, re.M)))
    yield "\n".join(["## notebooks\n\n```python", *imports, "```"])


def write_run(folder):
    earth = LayeredEarth([300, 180], [1500, 1800, 2100], [0, 500, 900], [1000, 2000, 2200])
    time, offset = 0.008 * np.arange(110), 37.5 * np.arange(2, 18)
    shot, channel = np.indices((28, len(offset))).reshape(2, -1)
    x = 2000 + 18.75 * shot
    geometry = avoinv.Geometry.from_coordinates(x, x - offset[channel], shot=shot + 1)
    traces = ray_synthetic(earth, time, offset)[channel].astype(np.float32)
    avoinv.write(folder / "line.sgy", avoinv.Traces(traces, time, geometry))
    (folder / "flow.toml").write_text(FLOW)
    draw = Figure.savefig
    with mock.patch.object(
        Figure, "savefig", lambda _, path, **k: draw(Figure((1, 1)), path, dpi=4)
    ):
        run_flow(folder / "flow.toml").report.unlink()
    shutil.rmtree(folder / "run" / "answer")  # like the report, any other code draws it anew
    for record in folder.glob("run/*/step.json"):
        record.write_text(record.read_text("utf-8").replace(str(folder), "/survey"), "utf-8")


if __name__ == "__main__":
    stem = Path(__file__).with_name(sys.argv[1])
    Path(f"{stem}.md").write_text("\n\n".join(shown(Path(__file__).parents[2])) + "\n", "utf-8")
    with (
        tempfile.TemporaryDirectory() as scratch,
        tarfile.open(f"{stem}.tar.xz", "w:xz") as archive,
    ):
        write_run(Path(scratch).resolve())
        archive.add(scratch, "survey")
