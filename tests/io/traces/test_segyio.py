"""Agreement with segyio, on files that it writes and on ours."""

import os
import sys
from dataclasses import replace

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv import Geometry, InputError, Traces
from avoinv.cube import as_cube
from avoinv.io import ReadOptions, create, open_survey, write_like
from tests.io.files import card_text, noise, segy

su = segyio.su


@settings(max_examples=80)
@given(
    code=st.sampled_from([1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16]),
    endian=st.sampled_from(["big", "little"]),
    shape=st.tuples(*map(st.integers, (2, 2, 1, 2), (4, 4, 3, 300))),
    interval=st.integers(9, 32767),
    delay=st.integers(-2000, 2000),
    scalar=st.sampled_from([0, 1, 10, -10, -100]),
    texts=st.integers(0, 2),
    seed=st.integers(0, 2**32),
)
def test_we_read_what_segyio_reads(
    scratch, code, endian, shape, interval, delay, scalar, texts, seed
):
    rng, path, spec = np.random.default_rng(seed), scratch / "a.sgy", segyio.spec()
    inline, crossline, offset = np.indices(shape[:3]).reshape(3, -1) + rng.integers(1, 999, (3, 1))
    headers = {su.iline: inline, su.xline: crossline, su.offset: offset}
    headers |= {su.cdpx: 500 * crossline, su.cdpy: 500 * inline, su.cdp: 2000 * inline + crossline}
    headers |= {field: rng.integers(1, 2**31, len(inline)) for field in (su.fldr, su.tracf)}
    same = {su.scalco: scalar, su.delrt: delay, su.dt: interval, su.ns: shape[3]}
    spec.format, spec.endian, spec.ext_headers = code, endian, texts
    spec.tracecount, spec.samples = len(inline), np.arange(shape[3])
    with segyio.create(path, spec) as file:
        file.bin.update({su.hdt: interval})
        size = len(inline), shape[3]
        if file.dtype.kind == "f":
            values = rng.normal(size=size) * 10.0 ** rng.integers(-30, 30)
        else:
            values = rng.integers(
                np.iinfo(file.dtype).min, np.iinfo(file.dtype).max, size, file.dtype
            )
        file.trace = values.astype(file.dtype)
        file.header = [{k: int(v[n]) for k, v in headers.items()} | same for n in range(size[0])]
    with write_like(open_survey(path), scratch / "b.sgy", overwrite=True):
        pass
    with segyio.open(path, endian=endian) as file, segyio.open(scratch / "b.sgy") as copy:
        data = avoinv.read(file)
        for theirs in file, copy:
            assert_array_equal(data.traces, theirs.trace.raw[:].astype(np.float32))
            assert_allclose(1e3 * data.time, theirs.samples, atol=1e-9)
            named = {"inline": su.iline, "crossline": su.xline, "offset": su.offset, "cdp": su.cdp}
            for name, field in (named | {"shot": su.fldr, "channel": su.tracf}).items():
                assert_array_equal(getattr(data.geometry, name), theirs.attributes(field)[:])
        scale = -1 / scalar if scalar < 0 else scalar or 1
        assert_allclose(data.geometry.midpoint[:, 1], scale * file.attributes(su.cdpy)[:])


def test_ibm_fractions_that_start_with_zero(path):
    words = [0x42010000, 0x40000000, 0xC2000000, 0x46000001, 0xC1080000, 0x41100000]
    content = segy(path, np.zeros((1, 6)), code=1).read_bytes()
    path.write_bytes(content[:-24] + np.array(words, ">u4").tobytes())
    assert_array_equal(avoinv.read(path).traces, [[1, 0, 0, 1, -0.5, 1]])


def test_an_open_file_keeps_its_line_bytes_and_its_last_changes(path):
    segy(path, shot=[1, 1, 1, 2, 2, 2], channel=[4, 5, 6] * 2)
    with segyio.open(path, "r+", iline=su.fldr, xline=13) as file:
        file.trace[5] = np.ones(20, np.float32)
        data = avoinv.read(file)
    assert_array_equal(data.traces[5], 1)
    assert_array_equal(data.geometry.crossline, [4, 5, 6] * 2)


def test_field_names_on_either_side_of_header_bytes():
    text = "INLINE_3D=FieldRecord,xline=su.ep,SourceX=181:f4,offset=TraceField.NStackedTraces"
    assert ReadOptions(header_bytes=text).moved_fields() == {
        "inline": (9, "i4"),
        "crossline": (17, "i4"),
        "source_x": (181, "f4"),
        "offset": (33, "i2"),
    }
    for wrong in "cdp=JobID", "cdp=hdt", "SourceDepth=9", "9=9", "angle=33,offset=37":
        with pytest.raises(InputError, match="--header-bytes"):
            ReadOptions(header_bytes=wrong)


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
def test_every_character_comes_back_through_segyio(path, encoding):
    signs = "".join(c for c in map(chr, range(33, 127)) if not c.isalnum() and c != "\\")
    survey = open_survey(segy(path, text=card_text("C 1 [m] {x} ^", encoding)))
    for name in "once.sgy", "twice.sgy":
        with write_like(survey, path.with_name(name), step=signs * (name == "once.sgy")):
            pass
        survey = open_survey(path.with_name(name))
    with segyio.open(survey.path, ignore_geometry=True) as file:
        assert file.text[0].startswith(b"C 1 [m] {x} ^ ")
        assert signs.encode() in file.text[0]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_segyio_cannot_open(tmp_path):
    path = tmp_path / os.fsdecode(b"\xe9.sgy")
    avoinv.write(path, Traces(noise(), 0.004 * np.arange(20), Geometry.from_offsets(np.arange(6))))
    assert path.read_bytes()[:10].decode("cp500") == "C 1 avoinv"


def test_an_interval_that_segyio_would_misread_needs_su(path):
    data = avoinv.read(segy(path, dt=40000, binary={"dt": 40000}))
    with pytest.warns(UserWarning, match=r"32767.*\.su"):
        avoinv.write(path.with_name("out.sgy"), data)
    assert avoinv.read(path.with_name("out.sgy")).time[1] == 0.04
    avoinv.write(path.with_name("out.su"), data)
    assert avoinv.read(path.with_name("out.su")).time[1] == 0.04


@pytest.mark.parametrize("numbering", ["rows", "columns", "backward", "compact"])
@pytest.mark.parametrize("has", ["lines", "coordinates", "both"])
def test_places_with_empty_corners_become_a_cube(path, numbering, has):
    row, column = np.indices((9, 12)).reshape(2, -1)
    point = 5e5 + 6e6j + (12.5 * column + 25j * row) * np.exp(0.3j)
    cdp = {"columns": 50 * column + row, "backward": 900 - 40 * row - column}
    cdp = 1 + cdp.get(numbering, 40 * row + column)
    held = np.flatnonzero((row + column > 2) & (row + column < 17) & (row != 4))
    held = held[np.argsort(cdp[held])]
    numbers = np.arange(len(held)) + 1 if numbering == "compact" else cdp[held]
    lines = {} if has == "coordinates" else {"inline": 7 + 2 * row[held], "crossline": column[held]}
    xy = np.c_[point.real, point.imag]
    places = Geometry.from_midpoints(xy[held], cdp=numbers, **lines)
    if has == "lines":
        places = Geometry.from_offsets(0 * held, numbers, **lines)
    cube, rows = as_cube(places)
    assert (np.diff(rows) > 0).all()
    offsets = replace(cube[np.repeat(np.arange(len(cube)), 2)], offset=np.tile([9, 19], len(cube)))
    with create(path, [0, 0.004], offsets) as writer:
        writer.write(2 * rows, np.c_[numbers, numbers])
    with segyio.open(path) as file:
        assert file.offsets.tolist() == [9, 19]
        for k in 0, 30, -1:
            found = file.gather[cube.inline[rows[k]], cube.crossline[rows[k]], 9]
            assert found[0] == numbers[k]
    back = avoinv.read(path).geometry[::2]
    assert_array_equal(back.cdp[back.live], numbers)
    if has == "both":
        node = (back.inline - 7) // 2 * 12 + back.crossline
        assert_allclose(back.midpoint, xy[node], atol=0.01, rtol=0)


def test_a_line_is_no_cube():
    line = Geometry.from_midpoints(25.0 * np.array([1, 2, 5, 6]), cdp=[1, 2, 5, 6])
    assert as_cube(line)[0] is line
