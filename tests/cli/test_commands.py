"""What holds for every command."""

import dataclasses
import subprocess
import sys

import pytest
import typer

import avoinv
from avoinv import flow, io, operators, solvers, steps, synthetic
from avoinv.cli import build_app
from avoinv.flow.flow_files.parsing import FILES, OPTIONS

COMMANDS = typer.main.get_command(build_app()).commands
KINDS = {
    "avo": steps.AvoOptions,
    "balance": steps.BalanceOptions,
    "demultiple": steps.DemultipleOptions,
    "dmo": steps.DmoOptions,
    "migrate": steps.MigrateOptions,
    "model": flow.ModelOptions,
    "track": steps.TrackOptions,
    "transmission": steps.TransmissionOptions,
    "transmission-apply": steps.TransmissionApplyOptions,
    "velocity": steps.PickingOptions,
}


def flags(command):
    return {p.opts[0][2:].replace("-", "_"): p.default for p in COMMANDS[command].params}


@pytest.mark.parametrize(("command", "kind"), KINDS.items())
def test_each_option_is_a_flag_with_the_same_default(command, kind):
    wanted = {field.name: field.default for field in dataclasses.fields(kind)}
    found = {name: flags(command).get(name, "no such flag") for name in wanted}
    for name in (n for n in wanted if isinstance(wanted[n], tuple)):
        found[name] = tuple(float(number) for number in found[name].split(",") if number)
    assert found == wanted
    assert all(field.kw_only for field in dataclasses.fields(kind))


def test_a_flow_file_has_no_key_that_is_not_a_flag():
    assert {kind for kinds in OPTIONS.values() for kind in kinds} <= {
        *KINDS.values(),
        io.ReadOptions,
    }
    for table, names in FILES.items():
        assert set(names) <= set(flags("track" if table == "transmission" else table))


@pytest.mark.parametrize("command", COMMANDS)
def test_help(run, command):
    done = run(command, "--help")
    assert done.status == 0
    assert f"avoinv {command}" in done.out


def test_help_loads_no_numerical_library():
    script = "import sys, avoinv.cli; avoinv.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("package", [avoinv, flow, io, operators, solvers, steps, synthetic])
def test_every_public_name_exists_and_is_documented(package):
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
    assert set(package.__all__) <= set(dir(package))
