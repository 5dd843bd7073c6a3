"""Angle stacks and angle gathers, in and out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import avoinv
from avoinv import Geometry, Traces
from avoinv.synthetic import ricker
from tests.flow.drivers.test_avo import AT, TIME, survey

INLINE, CROSSLINE = np.indices((4, 5)).reshape(2, -1)
GRADIENT = -0.1 - 0.01 * np.arange(20)
STACKS = "near.sgy", "mid.sgy", "far.sgy"


def stack(name, angle, order, *, by="lines", east=0.0, time=TIME):
    place = np.c_[5e5 + east + 25.0 * CROSSLINE, 6e6 + 25.0 * INLINE]
    geometry = {
        "lines": replace(
            Geometry.from_midpoints(place, 0, cdp=0), inline=INLINE + 11, crossline=CROSSLINE + 21
        ),
        "place": Geometry.from_midpoints(place, 0, cdp=(np.arange(20) + round(angle)) % 20 + 1),
        "cdp": Geometry.from_offsets(np.zeros(20), 101 + np.arange(20)),
    }[by]
    traces = (0.1 + GRADIENT * np.sin(np.radians(angle)) ** 2)[:, None] * ricker(time - 0.8)
    avoinv.write(name, Traces(traces.astype(np.float32), time, geometry)[order], overwrite=True)


def stacks(by="lines"):
    """In three orders, with the far one smaller, later and at an angle that is no whole number."""
    stack("near.sgy", 12, np.arange(20), by=by)
    stack("mid.sgy", 24, np.lexsort((INLINE, CROSSLINE)), by=by)
    stack("far.sgy", 36.5, np.arange(18, -1, -1), by=by, time=TIME[50:])


@pytest.mark.parametrize("by", ["lines", "place", "cdp"])
def test_stacks_are_matched_by_position_and_the_far_one_is_used(run, by):
    stacks(by)
    merged = run(
        "merge-stacks", "far.sgy", "near.sgy", "mid.sgy", "g.sgy", "--angles", "36.5,12,24"
    )
    assert "20 gathers" in merged.out
    assert "19 have every stack" in merged.out
    assert "3 used, from 12 to 36.5 degrees" in run("avo", "g.sgy", "avo", "--angle-gathers").out
    found = avoinv.read("avo/gradient.sgy")
    x, y = found.geometry.midpoint.T
    order = np.argsort(found.geometry.cdp) if by == "cdp" else np.lexsort((x, y))
    assert_allclose(found.traces[order, AT], GRADIENT, rtol=0.02)
    assert_allclose(found.traces[order[:19], AT], GRADIENT[:19], rtol=0.005)


def test_two_stacks_give_a_fit_whose_errors_are_marked_as_unknown(run):
    stacks()
    run("merge-stacks", "near.sgy", "mid.sgy", "g.sgy", "--angles", "12,24")
    assert (
        "errors are unknown" in run("avo", "g.sgy", "avo", "--angle-gathers", "--plot", "p.png").out
    )
    assert_allclose(avoinv.read("avo/gradient.sgy").traces[:, AT], GRADIENT, rtol=0.03)
    assert (avoinv.read("avo/gradient_error.sgy").traces[:, AT] == -1).all()


@pytest.mark.parametrize(
    ("other", "angles", "cause"),
    [
        ({"by": "place", "east": 5000}, "12,24", "no place is in all"),
        ({"east": 100}, "12,24", "different grids"),
        ({"time": TIME / 2}, "12,24", "resample"),
        ({"order": [0, 0, 1]}, "12,24", "several traces at one place"),
        ({}, "12", "one angle for each"),
        ({}, "12,12.2", "a degree apart"),
    ],
)
def test_stacks_that_do_not_belong_together_are_refused(run, other, angles, cause):
    stack("near.sgy", 12, np.arange(20))
    stack("mid.sgy", 24, **{"order": np.arange(20)} | other)
    assert cause in run("merge-stacks", "near.sgy", "mid.sgy", "g.sgy", "--angles", angles).err
    assert not Path("g.sgy").exists()


def test_flows_start_from_stacks_or_from_angle_gathers(run):
    stacks()
    Path("a.toml").write_text(
        f"input = {list(STACKS)}\n[merge-stacks]\nangles = [12, 24, 36.5]\n[avo]"
    )
    Path("b.toml").write_text(
        'input = "a-run/merge-stacks/gathers.sgy"\n[avo]\nangle-gathers = true'
    )
    for name in "a", "b":
        assert run("run", f"{name}.toml").status == 0
        assert_allclose(
            avoinv.read(f"{name}-run/avo/gradient.sgy").traces[:19, AT], GRADIENT[:19], rtol=0.005
        )
    stack("mid.sgy", 20, np.arange(20))
    assert "merge-stacks: up to date" not in run("run", "a.toml").out
    Path("a.toml").write_text(Path("a.toml").read_text() + "\n[balance]")
    assert "[balance] takes gathers by offset" in run("run", "a.toml").err


@pytest.mark.parametrize("source", ["raw.sgy --velocity 2000", "flat.sgy --angles angles.sgy"])
def test_offset_gathers_go_out_as_angle_gathers_and_stacks_and_come_back(run, source):
    for name, traces in zip(
        ("raw", "flat", "angles"), survey([0.0, 25], [0.1, 0.2], cdp=[7, 8]), strict=True
    ):
        avoinv.write(f"{name}.sgy", traces)
    name, *flags = source.split()
    assert (
        run(
            "angle-gathers", name, "g.sgy", *flags, "--stacks", "s", "--angle-bins", "5,40,5"
        ).status
        == 0
    )
    true = np.array([0.1, 0.2]) * (1 - 2 * np.sin(np.radians(22.5)) ** 2)
    assert_allclose(avoinv.read("s/angle-22.5.sgy").traces[:, AT], true, rtol=0.003)
    assert not avoinv.read("s/angle-37.5.sgy").traces[:, AT].any()

    assert "left out the angles from 37.5" in run("avo", "g.sgy", "avo", "--angle-gathers").out
    assert_allclose(avoinv.read("avo/gradient.sgy").traces[:, AT], [-0.2, -0.4], rtol=0.005)
    assert "angles in degrees?" in run("avo", "g.sgy", "no", "--velocity", 2000).err
    assert "no angles in degrees" in run("avo", "raw.sgy", "no", "--angle-gathers").err
