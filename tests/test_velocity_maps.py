"""Velocities matched to a survey by position."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv import Geometry, InputError, VelocityField, read_velocity
from avoinv.io import ReadOptions, open_survey, velocity_for, write_velocity
from avoinv.io.traces import velocity_volume
from tests.io.files import noted, segy


def grid(inlines, crosslines):
    return (v.ravel() for v in np.meshgrid(inlines, crosslines, indexing="ij"))


def coordinates(inline, crossline):
    """Bins of 25 by 12.5 m, turned by 31 degrees."""
    point = 4e5 + 6e6j + (12.5 * crossline + 25j * inline) * np.exp(0.54j)
    return np.c_[point.real, point.imag]


def speed(inline, crossline):
    return 2000 + 20.0 * (inline - 100) + 7.0 * (crossline - 500)


INLINE, CROSSLINE = grid(np.arange(100, 121), np.arange(500, 541))
CDP = 1000 * INLINE + CROSSLINE
SURVEY = Geometry.from_midpoints(
    coordinates(INLINE, CROSSLINE), cdp=CDP, inline=INLINE, crossline=CROSSLINE
)
PICKED = tuple(grid(np.arange(100, 121, 5), np.arange(500, 541, 10)))


def picks(by, inline, crossline, velocity=speed, /, **changes):
    x, y = coordinates(inline, crossline).round(2).T
    known = {"cdp": 1000 * inline + crossline, "inline": inline, "crossline": crossline}
    known |= {"x": x, "y": y} | changes
    return VelocityField(0 * x, velocity(inline, crossline), **{k: known[k] for k in by.split()})


def said(field):
    return " ".join(field.notes)


@pytest.mark.parametrize("by", ["cdp", "inline crossline", "x y", "cdp inline crossline x y"])
@pytest.mark.parametrize("pattern", ["grid", "holes", "scattered"])
def test_a_plane_comes_back_however_it_is_picked(by, pattern):
    inline, crossline = PICKED
    if pattern == "holes":
        inline, crossline = np.delete(PICKED, [2, 7, 12, 13], axis=1)
    elif pattern == "scattered":
        inner = np.flatnonzero((abs(INLINE - 110) < 7) & (abs(CROSSLINE - 520) < 14))
        some = np.r_[0, 40, -41, -1, np.random.default_rng(0).choice(inner, 12, replace=False)]
        inline, crossline = INLINE[some], CROSSLINE[some]
    field = pickle.loads(pickle.dumps(picks(by, inline, crossline).on(SURVEY)))
    true = speed(INLINE, CROSSLINE)
    for found in field.rms(1.0, CDP), field.interval(1.0, CDP), field.depth(2.0, CDP):
        assert_allclose(found, true, atol=0.05)
    between = field.rms_on_map(1.0, coordinates(np.array([103.5]), np.array([517.25])))
    assert_allclose(between, speed(103.5, 517.25), atol=0.05)
    assert "cover" not in said(field)


@pytest.mark.parametrize("by", ["inline crossline", "x y"])
def test_beyond_the_picks_the_nearest_edge_holds_with_a_warning(by):
    def curved(inline, crossline):
        return 2000 + (crossline - 520.0) ** 2 + 10 * (inline - 100)

    field = picks(by, *grid([100, 104, 108], np.arange(500, 541, 10)), curved).on(SURVEY)
    shown = (CROSSLINE % 10 == 0) & (INLINE >= 108)
    assert_allclose(field.rms(1.0, CDP[shown]), curved(108, CROSSLINE[shown]), atol=0.5)
    assert "WARNING: the velocity picks do not cover the survey" in said(field)


def test_picks_along_one_inline_hold_across_the_survey():
    field = picks("inline crossline", *grid([110], [500, 505, 540])).on(SURVEY)
    assert_allclose(field.rms(1.0, CDP), speed(110, CROSSLINE))


def test_a_map_must_be_put_on_a_survey_first():
    for by in "inline crossline", "x y", "cdp x y":
        with pytest.raises(InputError, match=r"on\(geometry\)"):
            picks(by, *PICKED).rms(1.0, CDP[1])
    assert picks("cdp x y", *PICKED).rms(1.0, 105510) == speed(105, 510)


def test_of_numbers_and_coordinates_that_disagree_those_that_fit_are_used():
    everything, true = "inline crossline x y", speed(INLINE, CROSSLINE)
    for shift in 4, 300:
        renumbered = picks(everything, *PICKED, inline=PICKED[0] + shift).on(SURVEY)
        assert_allclose(renumbered.rms(1.0, CDP), true, atol=0.05)
        assert "other inline and crossline numbers" in said(renumbered)
    x, y = 100 * coordinates(*PICKED).T
    unscaled = picks(everything, *PICKED, x=x, y=y).on(SURVEY)
    assert_allclose(unscaled.rms(1.0, CDP), true)
    assert "WARNING: the coordinates" in said(unscaled)


def test_picks_that_nothing_ties_to_the_survey_are_refused():
    numbered = Geometry.from_offsets(0 * CDP, CDP, inline=INLINE, crossline=CROSSLINE)
    for field, survey, cause in (
        (picks("x y", *PICKED), numbered, "placed by coordinates"),
        (picks("inline crossline", *PICKED), Geometry.from_offsets([0, 0], [1, 2]), "by inline"),
        (picks("cdp", *PICKED), replace(SURVEY, cdp=CDP + 10**6), "none of the CDPs"),
    ):
        with pytest.raises(InputError, match=cause):
            field.on(survey)


@pytest.mark.parametrize("by", ["inline crossline", "x y", "cdp inline crossline x y"])
def test_a_line_through_a_cube(by):
    on = INLINE - 100 == (CROSSLINE - 500) / 2
    line = replace(SURVEY[on], cdp=np.arange(21) + 1)
    found = picks(by, *PICKED).on(line).rms(1.0, [1, 2.5, 21])
    assert_allclose(found, speed(np.array([100, 101.5, 120]), np.array([500, 503, 540])), atol=0.05)


def test_a_line_keeps_to_its_cdp_numbers_and_says_what_is_doubtful():
    cdp = np.arange(1, 201)
    xy = np.c_[25 * cdp, 300 * np.sin(cdp / 40)]
    line, at = Geometry.from_midpoints(xy, cdp=cdp), np.array([9, 99, 189])
    time, velocity, (x, y) = np.zeros(3), [2000, 2600, 2100], xy[at].T
    true = np.interp(cdp, cdp[at], velocity)
    for numbers, positions, words in (
        (cdp[at], {}, ""),
        (cdp[at], {"x": x, "y": y}, ""),
        (None, {"x": x, "y": y}, "by their coordinates"),
        (cdp[at] + 1000, {"x": x, "y": y}, "CDP numbers are others"),
        (cdp[at], {"x": xy[at + 9, 0], "y": xy[at + 9, 1]}, "lie 9 CDPs from there"),
    ):
        field = VelocityField(time, velocity, numbers, **positions).on(line)
        assert_allclose(field.rms(1.0, cdp), true, atol=0.5)
        assert words in said(field)
        assert bool(words) == bool(field.notes)
    assert "70% of the traces" in said(VelocityField(time, velocity, [10, 30, 50]).on(line))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("IL,XL,TWT,Vrms", "{0},{1},1000,{4}"),
        ("inline cdp t v", "{0} {1} 1 {4}"),
        ("CDP_X;CDP_Y;t;v", "{2};{3};1;{4}"),
        ("", "HANDVEL {0} {1}\n1000 {4}"),
        ("", "VFUNC {0}.0 {1}.0 {2} {3}\n1000 {4}"),
        ("", "VFUNC {2} {3}\n1000 {4}"),
        ("", "ILINE_NO= {0}\n XLINE_NO= {1}\n  TIME= 1000 VEL= {4}"),
    ],
)
def test_files_of_picks_on_a_map(tmp_path, head, row):
    rows = zip(*PICKED, *coordinates(*PICKED).round(2).T, speed(*PICKED), strict=True)
    (tmp_path / "v").write_text("\n".join([head, *(row.format(*r) for r in rows)]))
    write_velocity(tmp_path / "again", read_velocity(tmp_path / "v"))
    for name in "v", "again":
        found = read_velocity(tmp_path / name).on(SURVEY).rms(1.0, CDP)
        assert_allclose(found, speed(INLINE, CROSSLINE), atol=0.05)


def write_cube(path, inline, crossline, traces, kept="inline crossline cdp_x cdp_y"):
    x, y = 100 * coordinates(inline, crossline).T
    headers = {"inline": inline, "crossline": crossline, "cdp_x": x, "cdp_y": y}
    headers["cdp"] = np.arange(len(x)) + 1
    return segy(path, traces, scalar=-100, **{name: headers[name] for name in kept.split()})


@pytest.mark.parametrize("kept", ["inline crossline cdp", "cdp_x cdp_y", "cdp cdp_x cdp_y"])
@pytest.mark.parametrize("stored", [False, True])
def test_a_cube_in_any_order_with_null_traces(tmp_path, monkeypatch, kept, stored):
    if stored:
        monkeypatch.setattr(velocity_volume, "_LINE_TRACES", 0)
    crossline, inline = grid(np.arange(500, 541, 4), np.arange(100, 121, 2))
    traces = speed(inline, crossline)[:, None] + np.arange(20)
    traces[40], traces[41], traces[:, 15:] = 0, -999.25, 1e30
    survey = open_survey(write_cube(tmp_path / "in.sgy", INLINE, CROSSLINE, np.ones((861, 1))))
    field = velocity_for(survey, write_cube(tmp_path / "v.sgy", inline, crossline, traces, kept))
    found = pickle.loads(pickle.dumps(field)).rms([0.04, 9], survey.geometry.cdp)
    assert_allclose(found, speed(INLINE, CROSSLINE)[:, None] + [10, 14], atol=0.05)
    assert noted(survey, "2 of 121 velocity traces are null")
    assert noted(survey, "velocities matched by")


def test_a_large_cube_stays_on_disk_and_pickles_small(tmp_path):
    inline, crossline = grid(np.arange(100, 250), np.arange(500, 650))
    traces = np.repeat(speed(inline, crossline)[:, None], 50, axis=1)
    path = write_cube(tmp_path / "v.sgy", inline, crossline, traces)
    survey = open_survey(path)
    packed = pickle.dumps(velocity_for(survey, path))
    assert len(packed) < len(traces)  # under a byte a trace
    assert_allclose(pickle.loads(packed).rms(0.1, survey.geometry.cdp[::99]), traces[::99, 0])


def test_line_numbers_from_our_own_binning_match_nobody_elses(tmp_path):
    path = write_cube(tmp_path / "in.sgy", INLINE, CROSSLINE, np.ones((861, 1)))
    with pytest.raises(InputError, match="come from binning"):
        velocity_for(
            open_survey(path, ReadOptions(bin_size=50)), picks("inline crossline", *PICKED)
        )
