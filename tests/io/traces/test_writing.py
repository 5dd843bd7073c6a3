import contextlib
import errno
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import segyio
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv import Geometry, InputError, Traces
from avoinv.io import Outputs, ReadOptions, create, open_survey, write_like
from tests.io.files import card_text, noise, segy, su

TIME, X = 0.004 * np.arange(20), 100.0 * np.arange(6)


def copy(source, output, **overrides):
    survey = open_survey(source, ReadOptions(**overrides))
    with write_like(survey, output, step="copy"):
        return survey


@pytest.mark.filterwarnings("ignore:an interval of")
@given(
    samples=arrays(
        np.float32,
        st.tuples(st.integers(1, 5), st.sampled_from([2, 9, 257])),
        elements=st.floats(allow_nan=False, allow_infinity=False, width=32),
    ),
    name=st.sampled_from(["a.sgy", "a.su", "a.SU", "a"]),
    microseconds=st.integers(9, 60000),
    delay=st.integers(-30000, 30000),
    origin=st.floats(1, 2e7),
)
@example(np.float32([[2e15, -0.0] + [0] * 255]), "a.su", 9, 0, 10.0)
def test_round_trip(scratch, samples, name, microseconds, delay, origin):
    x = origin + 12.5 * np.arange(len(samples))
    geometry = Geometry.from_coordinates(x + 300, x, cdp=np.arange(len(x)) + 5, shot=3)
    time = delay / 1e3 + microseconds / 1e6 * np.arange(samples.shape[1])
    avoinv.write(scratch / name, Traces(samples, time, geometry), overwrite=True)
    back = avoinv.read(scratch / name)
    assert_array_equal(back.traces, samples)
    assert_allclose(back.time, time, atol=1e-9)
    assert_allclose(back.geometry.source, geometry.source, atol=0.006, rtol=0)
    assert_array_equal(back.geometry.cdp, geometry.cdp)
    assert_array_equal(back.offset, -300)


def test_segyio_reads_what_is_created(path, tmp_path):
    geometry = Geometry.from_midpoints(X + 0.25, 2 * X, cdp=np.arange(6) + 1, live=X > 0)
    with create(path, TIME + 0.1, geometry, step="dmo", options={"dip": 30}) as writer:
        writer.write([4, 1], noise()[[4, 1]])
    with segyio.open(path, ignore_geometry=True) as file:
        assert_array_equal(file.trace.raw[:], noise() * np.isin(np.arange(6), [1, 4])[:, None])
        assert_allclose(file.samples, 100 + 4 * np.arange(20))
        assert_array_equal(file.attributes(segyio.su.cdpx)[:], 100 * X + 25)
        assert_array_equal(file.attributes(segyio.su.trid)[:], [2, 1, 1, 1, 1, 1])
        assert b" dmo dip=30 " in file.text[0]
    assert path.read_bytes()[3500:3502] == b"\1\0"
    copy(path, tmp_path / "out.su")
    with segyio.su.open(tmp_path / "out.su", ignore_geometry=True) as file:
        assert_array_equal(file.trace.raw[4], noise()[4])


@pytest.mark.parametrize("order", ["big", "little"])
def test_every_header_field_is_kept(path, tmp_path, order):
    spec, rng = segyio.spec(), np.random.default_rng(0)
    spec.format, spec.tracecount, spec.samples, spec.endian = 1, 6, 1e3 * TIME, order
    fixed = {29: 1, 109: 0, 115: 20, 117: 4000}
    # segyio takes the six bytes of the source energy direction as one number and a half.
    fields = [int(field) for field in segyio.TraceField.enums() if int(field) < 219]
    headers = [{field: int(rng.integers(1, 3e4)) for field in fields} | fixed for _ in range(6)]
    with segyio.create(path, spec) as file:
        file.header, file.trace = headers, noise()
        file.bin.update({segyio.BinField.JobID: 70001, segyio.BinField.SortingCode: 2})
    with write_like(open_survey(path), tmp_path / "out.sgy", rest="zero") as writer:
        writer.write([5, 0, 1], noise()[:3])
    with segyio.open(tmp_path / "out.sgy", ignore_geometry=True) as file:
        assert [{field: file.header[k][field] for field in fields} for k in range(6)] == headers
        assert (file.bin[segyio.BinField.JobID], file.bin[segyio.BinField.SortingCode]) == (
            70001,
            2,
        )
        assert_array_equal(
            file.trace.raw[:], np.vstack([noise()[1:3], np.zeros((3, 20)), noise()[0]])
        )


def test_text_headers_are_kept_and_options_stay_text(path, tmp_path):
    more = card_text("((Location Data))")
    survey = open_survey(
        segy(path, text=card_text("C 1 CLIENT X", "ascii"), binary={"texts": 1}, before=more)
    )
    with write_like(survey, tmp_path / "out.sgy", step="balance", options={"name": "a\nb é" * 500}):
        pass
    content = (tmp_path / "out.sgy").read_bytes()
    cards = [content[k : k + 80].decode("cp037") for k in range(0, 3200, 80)]
    assert cards[0].rstrip() == "C 1 CLIENT X"
    assert r"balance input=in.sgy name=a\nb \xe9" in cards[1]
    assert [card[:3] for card in cards] == [f"C{k:2}" for k in range(1, 41)]
    assert content[3600:6800] == more


@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
@pytest.mark.parametrize("make", [segy, su])
@pytest.mark.parametrize(
    ("headers", "overrides"),
    [
        ({"dt": 0}, {"interval": 0.001}),
        ({"offset": X, "cdp": 3}, {"units": "ft"}),
        ({"byte_17": X + 1, "float_225": X + 0.5}, {"header_bytes": "cdp=17,cdp_x=225:f4"}),
        ({"sx": X + 50, "gx": 2 * X, "scalar": 77}, {"coordinate_scalar": 10}),
        ({"sx": X + 50, "gx": 2 * X, "cdp": X}, {"bin_size": 400}),
        ({"cdp": X / 100 + 1, "offset": 300}, {"bin_size": 12.5}),
        ({"cdp_x": X + 5, "inline": X // 300, "crossline": X % 300}, {}),
        ({"delay": 40 * np.arange(6), "time_scalar": -10}, {}),
    ],
)
def test_an_output_means_the_same_without_the_overrides(path, make, name, headers, overrides):
    before = copy(make(path, **headers), path.with_name(name), **overrides)
    after = avoinv.read(path.with_name(name))
    assert_array_equal(after.traces, before.read())
    assert_allclose(after.time, before.time)
    for field in "offset", "cdp", "midpoint":
        assert_allclose(getattr(after.geometry, field), getattr(before.geometry, field), atol=0.01)


@pytest.mark.parametrize("time", [TIME + 0.0025, TIME + 40, np.arange(20) / 48000, TIME / 1000])
def test_awkward_time_axes_survive(path, time):
    avoinv.write(path, Traces(noise(), time, Geometry.from_offsets(X)))
    assert_allclose(avoinv.read(path).time, time)


@pytest.mark.parametrize(
    ("name", "time", "geometry", "value", "cause"),
    [
        ("a.sgy", TIME, Geometry.from_offsets(X, 2**31), 0, "cdp header"),
        ("a.sgy", TIME, Geometry.from_midpoints(X + 3e9), 0, "source_x header"),
        ("a.sgy", 0.004 * np.arange(70000), Geometry.from_offsets(X), 0, "samples header"),
        ("a.sgy", TIME * 25, Geometry.from_offsets(X), 0, "interval header"),
        ("a.su", TIME / 3, Geometry.from_offsets(X), 0, "whole µs"),
        ("a.su", TIME + 40, Geometry.from_offsets(X), 0, "delay header"),
        ("a.sgy", TIME**2, Geometry.from_offsets(X), 0, "evenly spaced"),
        ("a.sgy", TIME, Geometry.from_offsets(X), 1e40, "infinite"),
    ],
)
def test_what_does_not_fit_is_refused_and_leaves_nothing(
    tmp_path, name, time, geometry, value, cause
):
    data = Traces(np.full((6, len(time)), value), time, geometry)
    with pytest.raises(InputError, match=f"/{name}: .*{cause}"):
        avoinv.write(tmp_path / name, data)
    assert not list(tmp_path.iterdir())


def test_outputs_appear_together_or_not_at_all(tmp_path):
    old, new = tmp_path / "old.csv", tmp_path / "made" / "here" / "new.png"
    old.write_text("before")

    def work(error=None):
        with Outputs(old, None, new, overwrite=True, make_folders=True) as outputs:
            for path in old, new:
                outputs[path].write_text("after")
            assert not new.exists()
            if error:
                raise error

    for error, raised in (
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "full"), InputError),
    ):
        with pytest.raises(raised):
            work(error)
        assert list(tmp_path.iterdir()) == [old]
        assert old.read_text() == "before"
    work()
    assert old.read_text() == new.read_text() == "after"


def test_outputs_are_checked_before_work_starts(path, tmp_path):
    content, fine = segy(path).read_bytes(), tmp_path / "fine"
    (tmp_path / "soft").symlink_to(path)
    os.link(path, tmp_path / "hard")
    for name, cause in [
        ("in.sgy", "also an input"),
        ("soft", "also an input"),
        ("hard", "also an input"),
        ("fine", "two outputs"),
        (".", "folder"),
        ("absent/a", "does not exist"),
        ("in.sgy/a", "cannot be written"),
        ("x" * 300, "too long"),
    ]:
        with pytest.raises(InputError, match=cause):
            Outputs(fine, tmp_path / name, inputs=[path, None, 1500], overwrite=True).__enter__()
    with pytest.raises(InputError, match="--overwrite"):
        Outputs(path).__enter__()
    with pytest.raises(InputError, match="also the input"):
        copy(path, tmp_path / "hard")
    assert sorted(p.name for p in tmp_path.iterdir()) == ["hard", "in.sgy", "soft"]
    assert path.read_bytes() == content


def test_a_file_too_big_for_the_disk_is_refused_at_once(path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=4000))
    with pytest.raises(InputError, match="free some space"):
        create(path, TIME, Geometry.from_offsets(X)).__enter__()


def test_a_write_that_the_system_cuts_short_leaves_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    data = Traces(noise(6, 50_000), 0.001 * np.arange(50_000), Geometry.from_offsets(X))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"/a\.sgy: cannot be written: File too large"):
            avoinv.write(tmp_path / "a.sgy", data)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("writer", ["create", "write_like", "write_table", "write_velocity"])
def test_no_writer_replaces_a_file_unless_told_to(tmp_path, writer):
    data = avoinv.Traces(np.ones((1, 9)), 0.004 * np.arange(9), Geometry.from_offsets([100], 1))
    avoinv.write(tmp_path / "in.sgy", data)
    path = tmp_path / "mine"
    path.write_text("mine")
    arguments = {
        "create": (path, data.time, data.geometry),
        "write_like": (open_survey(tmp_path / "in.sgy"), path),
        "write_table": (path, {"a": [1]}),
        "write_velocity": (path, avoinv.VelocityField.constant(2000)),
    }[writer]

    def write(**options):
        with getattr(avoinv.io, writer)(*arguments, **options) or contextlib.nullcontext():
            pass

    with pytest.raises(InputError, match="overwrite=True"):
        write()
    assert path.read_bytes() == b"mine"
    write(overwrite=True)
    assert path.read_bytes() != b"mine"
