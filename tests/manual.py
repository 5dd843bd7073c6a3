"""Trying the samples of a manual: today's, or that of a release."""

import re
import shlex
import shutil
import sys
import textwrap
import types

import numpy as np
import typer.main

import avoinv
from avoinv.cli import build_app
from avoinv.flow import avo_file
from avoinv.flow.flow_files.parsing import parse_flow
from avoinv.synthetic import LayeredEarth, ray_synthetic


def samples(text, language="py(?:thon)?"):
    """Each sample, below blank lines that make a traceback give the page's own line numbers."""
    for match in re.finditer(rf"^( *)```{language}\n(.*?)^\1```", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])


def write_files(folder):
    """What a sample may read: a small marine `line.sgy`, its `velocity.csv`, and `flow-run/avo`."""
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


def run_samples(text, name, files, folder, monkeypatch):
    """A page's samples run in order, as one script, beside a copy of the `files`."""
    shutil.copytree(files, folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)
    script = types.ModuleType("sample")
    monkeypatch.setitem(sys.modules, "sample", script)  # so that its classes pickle
    for sample in samples(text):
        exec(compile(sample, name, "exec"), vars(script))


def commands(text):
    lines = (line for sample in samples(text, "sh") for line in sample.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("avoinv ")]


def parse_commands(text):
    known = typer.main.get_command(build_app()).commands
    for name, *arguments in commands(text):
        known[name].make_context(name, arguments)  # parses them, and runs nothing


def parse_flows(text, folder):
    for flow in samples(text, "toml"):
        if "input =" not in flow:  # tables to add to a flow
            flow = f'input = "line.sgy"\n[velocity]\n[migrate]\n{flow}'
        for name in re.findall(r'"([\w-]+\.\w+)"', flow):
            (folder / name).touch()
        assert parse_flow(flow, folder / "flow.toml").steps
