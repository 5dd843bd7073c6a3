"""What holds for every command."""

import inspect
import re
import subprocess
import sys

import pytest
import typer

import avoinv
from avoinv import flow, io, operators, solvers, steps, synthetic
from avoinv.cli import build_app
from avoinv.flow.table.steps import STEPS

COMMANDS = typer.main.get_command(build_app()).commands


@pytest.mark.parametrize("step", [s for s in STEPS if s.purpose], ids=lambda step: step.name)
def test_a_command_offers_every_argument_of_its_driver(step):
    taken = list(inspect.signature(step.driver.load()).parameters)
    offered = [file.name for file in (*step.inputs, *step.outputs)]
    offered += ["overwrite", "runner", *(["reading"] if step.reading() else [])]
    assert sorted(taken[3:]) == sorted(offered)


@pytest.mark.parametrize("command", COMMANDS)
def test_help(run, command):
    done = run(command, "--help")
    assert done.status == 0
    assert f"avoinv {command}" in done.out
    assert not re.search("<(bool|float|int|str)", done.out)


def test_commands_are_grouped_by_purpose(run):
    assert re.search("Start here.*demo.*Prepare.*balance.*Image.*avo", run("--help").out, re.DOTALL)


def test_help_loads_no_numerical_library():
    script = "import sys, avoinv.cli, typer; typer.main.get_command(avoinv.cli.build_app()); "
    script += "print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("package", [avoinv, flow, io, operators, solvers, steps, synthetic])
def test_every_public_name_exists_and_is_documented(package):
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
    assert set(package.__all__) <= set(dir(package))
