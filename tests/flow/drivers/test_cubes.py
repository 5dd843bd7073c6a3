"""3-D outputs open in plain segyio, and get their velocities by position."""

import numpy as np
import pytest
import segyio

import avoinv
from avoinv.io import write_table
from avoinv.synthetic import ricker

TIME = 0.004 * np.arange(150)


def speed(inline, crossline):
    return 2000 + 20.0 * inline + 5 * crossline


@pytest.fixture
def survey(run):
    """Gathers on 6 by 7 bins less two corners, with picks that lie outside them."""
    inline, crossline, offset = np.indices((6, 7, 6)).reshape(3, -1) + 1
    held = (inline + crossline > 3) & (inline + crossline < 13)
    inline, crossline, offset = inline[held], crossline[held], 60.0 * offset[held]
    velocity = speed(inline, crossline)[:, None]
    path = np.hypot(0.4 * velocity, offset[:, None])
    geometry = avoinv.Geometry.from_midpoints(
        25.0 * np.c_[crossline, inline],
        offset,
        cdp=10 * inline + crossline,
        inline=inline,
        crossline=crossline,
    )
    data = avoinv.Traces(0.1 * ricker(TIME - path / velocity) / path, TIME, geometry)
    avoinv.write("in.sgy", data)
    inline, crossline = 9 * np.indices((2, 2)).reshape(2, -1)
    picks = {"inline": inline, "crossline": crossline, "time": 0 * inline}
    write_table("v.csv", picks | {"velocity": speed(inline, crossline)})
    return data


@pytest.mark.parametrize(
    ("command", "outputs"),
    [
        ("avo in.sgy . --plot p.png", ["intercept.sgy", "class.sgy"]),
        ("angle-gathers in.sgy a.sgy", ["a.sgy"]),
        ("migrate in.sgy m.sgy --angles a.sgy --stack s.sgy", ["m.sgy", "a.sgy", "s.sgy"]),
    ],
)
def test_outputs_with_empty_corners_are_cubes(run, survey, command, outputs):
    outcome = run(*command.split(), "--velocity", "v.csv")
    assert "matched by inline and crossline" in outcome.out, outcome.err
    assert {segyio.tools.cube(name).shape[:2] for name in outputs} == {(6, 7)}
    if "intercept.sgy" in outputs:
        corner = np.abs(np.indices((6, 7)).sum(axis=0) - 6) > 4
        found = segyio.tools.cube("intercept.sgy")[..., 100]
        np.testing.assert_allclose(found, 0.1 * ~corner, rtol=0.01)


def test_merged_stacks_are_a_cube(run, survey):
    for offset in 60, 120:
        avoinv.write(f"{offset}.sgy", survey[survey.offset == offset])
    assert run("merge-stacks", "60.sgy", "120.sgy", "m.sgy", "--angles", "10,20").status == 0
    with segyio.open("m.sgy") as file:
        np.testing.assert_array_equal(file.gather[1, 3, 20], survey.traces[1].astype(np.float32))
        assert not file.gather[1, 1, 20].any()
