import inspect

import numpy as np
import pytest

import avoinv
from avoinv.cli import build_app
from tests.io.files import noise, segy, su


@pytest.mark.parametrize("order", ["shot", "CDP", "offset", "none"])
def test_info_says_what_was_read_and_assumed(run, tmp_path, order):
    shot, channel = np.divmod(np.arange(40), 8)
    keys = {"shot": shot, "CDP": 2 * shot + channel, "offset": channel, "none": noise(1, 40)[0]}
    shot, channel = (a[np.argsort(keys[order], kind="stable")] for a in (shot, channel))
    source = 1000 + 100 * shot
    segy(
        tmp_path / "a",
        noise(40),
        binary={"units": 2},
        shot=shot + 1,
        sx=source,
        gx=source + 100 * channel + 100,
    )
    outcome = run("info", "a")
    assert outcome.status == 0
    for fact in f"{order}\n", "20 at 4 ms", "30.5 to 243.8 m", "15.24 m apart", "feet", "binned":
        assert fact in outcome.out


def test_traces_of_zeros_are_counted_as_dead_as_the_steps_count_them(run):
    number = np.arange(10)
    geometry = avoinv.Geometry.from_offsets(100.0 * number, live=number != 0)
    avoinv.write(
        "a.sgy", avoinv.Traces(noise(10) * (number > 3)[:, None], np.arange(20) / 250, geometry)
    )
    assert "10, of which 6 live; dead: 1 by their headers, 3 all zero" in run("info", "a.sgy").out


def test_overrides_and_refusals(run, tmp_path):
    su(tmp_path / "a.su", dt=0)
    refusal = run("info", "a.su")
    assert (refusal.status, refusal.out) == (2, "")
    assert "a.su: states no sample interval" in refusal.err
    assert "20 at 2 ms" in run("info", "a.su", "--interval", 0.002).out
    segy(tmp_path / "b.sgy", np.where(np.arange(20) == 9, np.nan, noise()))
    assert "NaN" in run("info", "b.sgy").err


def test_every_command_that_reads_traces_takes_the_overrides():
    for command in build_app().registered_commands:
        parameters = inspect.signature(command.callback).parameters
        if any(
            "SEG-Y or SU file" in str(vars(note))
            for p in parameters.values()
            for note in getattr(p.annotation, "__metadata__", ())
        ):
            assert "header_bytes" in parameters, command.name
