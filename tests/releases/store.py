"""Store what a release must go on offering. Run it once, with that release installed.

    python tests/releases/store.py VERSION

It writes VERSION.json, with the public names, arguments and flags, and VERSION.tar.xz, with a
small survey, a flow file and its run folder. Neither is ever edited.
"""

import dataclasses
import importlib
import inspect
import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import typer
from matplotlib.figure import Figure

import avoinv
from avoinv.cli import build_app
from avoinv.flow import run_flow
from avoinv.synthetic import LayeredEarth, ray_synthetic

PACKAGES = "", ".flow", ".io", ".operators", ".solvers", ".steps", ".synthetic"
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


def arguments(thing):
    """In order. A keyword-only one starts with *, and one that has a default ends in =."""
    try:
        taken = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    named = (p for p in taken if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in named
    ]


def surface():
    """Each public name and command, with its arguments or flags."""
    found = {}
    for module in (importlib.import_module(f"avoinv{package}") for package in PACKAGES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(thing)
            if inspect.isclass(thing):
                ours = [base for base in thing.__mro__ if base.__module__.startswith("avoinv")]
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
                members = {m for base in ours for m in vars(base)} | {f.name for f in fields}
                for member in (m for m in members if not m.startswith("_")):
                    found[f"{path}.{member}"] = arguments(getattr(thing, member, None))
    for name, command in typer.main.get_command(build_app()).commands.items():
        flags = [(f, p) for p in command.params for f in (*p.opts, *p.secondary_opts)]
        found[f"avoinv {name}"] = [
            "*" * f.startswith("-") + f + "=" * (not p.required) for f, p in flags
        ]
    return found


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
    rows = (f"{json.dumps(k)}: {json.dumps(' '.join(v))}" for k, v in sorted(surface().items()))
    Path(f"{stem}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    with (
        tempfile.TemporaryDirectory() as scratch,
        tarfile.open(f"{stem}.tar.xz", "w:xz") as archive,
    ):
        write_run(Path(scratch).resolve())
        archive.add(scratch, "survey")
