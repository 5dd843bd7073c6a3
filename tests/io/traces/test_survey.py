"""Formats, time axes and damage."""

import gzip
import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv import InputError
from avoinv.io import ReadOptions, open_survey
from tests.io.files import card_text, noise, segy, su


def refused(path, cause, **overrides):
    with pytest.raises(InputError, match=cause) as caught:
        avoinv.read(path, **overrides)
    assert str(caught.value).count(path.name) == 1


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_sample_format_in_both_byte_orders(path, code, order):
    values = np.arange(60).reshape(3, 20) * 4 - (0 if code >= 10 else 120)
    data = avoinv.read(segy(path, values, order=order, code=code, offset=[-5, 0, 70000]))
    assert data.traces.dtype == np.float32
    assert_array_equal(data.traces, values)
    assert_array_equal(data.offset, [-5, 0, 70000])
    assert_allclose(data.time, 0.004 * np.arange(20))


def test_ibm_floats_over_the_range_of_float32(path):
    values = noise(1, 61) * 10.0 ** np.arange(-30, 31)
    assert_allclose(avoinv.read(segy(path, values, code=1)).traces, values, rtol=1e-6)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("shape", [(1, 20), (2, 257), (9, 1028), (61, 256), (4, 1)])
def test_su_is_found_by_content_even_where_both_orders_fit(path, order, shape):
    assert_array_equal(avoinv.read(su(path, noise(*shape), order=order)).traces, noise(*shape))


def test_segy_is_found_by_content_under_any_text_header(tmp_path):
    for text in card_text("C 1 ASCII", "ascii"), bytes(3200), bytes(range(200)) * 16:
        assert_array_equal(avoinv.read(segy(tmp_path / "a.su", text=text)).traces, noise())


@pytest.mark.parametrize(
    "layout",
    [
        {"binary": {"texts": 2, "revision": 1}, "before": 2 * card_text("((more))")},
        {"binary": {"texts": 1}, "before": bytes(3200)},
        {
            "binary": {"texts": -1},
            "before": card_text("x") + card_text("((SEG: EndText))", "ascii"),
        },
        {"binary": {"texts": 0}, "before": card_text("not counted")},
        {"binary": {"texts": 12345}},
        {"binary": {"texts": 1}},
        {"binary": {"long_ns": 77, "extensions": 9, "trailers": 3, "traces": 99, "exact_dt": 7}},
        {"binary": {"revision": 2, "start": 3700}, "before": bytes(100)},
        {"binary": {"revision": 2, "trailers": 1}, "after": card_text("((end))")},
        {"binary": {"revision": 2, "trailers": -1, "traces": 12}, "after": card_text("((end))")},
        {"binary": {"revision": 2, "extensions": 1}, "extension": bytes(240)},
        {"binary": {"ns": 0}},
        {"binary": {"ns": 100}},  # which also fits the size, as half as many traces
        {"ns": 0},
        {"ns": 100},
        {"ns": np.arange(12) + 5},
    ],
)
def test_layouts_that_the_headers_describe_well_or_badly(path, layout):
    traces = noise(12, 20)  # ten records are as long as a text header
    assert_array_equal(avoinv.read(segy(path, traces, **layout)).traces, traces)


def test_revision_2_long_traces_and_exact_interval(path):
    binary = {"revision": 2, "long_ns": 70000, "exact_dt": 20.8333}
    data = avoinv.read(segy(path, noise(2, 70000), binary=binary))
    assert data.traces.shape == (2, 70000)
    assert data.time[1] == pytest.approx(20.8333e-6)


@pytest.mark.parametrize(
    ("binary", "trace", "expected"),
    [
        ({"dt": 0}, {"dt": 2000}, 0.002),
        ({"dt": 2000}, {"dt": 0}, 0.002),
        ({"dt": 65534}, {"dt": 1000}, 0.001),
        ({"dt": 2}, {"dt": 2000}, 0.002),
        ({"dt": 40000}, {"dt": 40000}, 0.04),
        ({"dt": 8000}, {"dt": 2000, "ns": 80}, 0.008),
        ({"dt": 2000, "ns": 80}, {"dt": 8000}, 0.008),
    ],
)
def test_interval_comes_from_the_credible_header(path, binary, trace, expected):
    assert avoinv.read(segy(path, binary=binary, **trace)).time[1] == pytest.approx(expected)


@pytest.mark.parametrize(("binary", "trace"), [(0, 0), (2000, 4000), (4, 4), (0, [1000, 2000] * 3)])
def test_a_doubtful_interval_is_asked_for(path, binary, trace):
    refused(segy(path, binary={"dt": binary}, dt=trace), "--interval")
    assert avoinv.read(path, interval=0.003).time[1] == 0.003


@pytest.mark.parametrize(
    ("delay", "scalar", "start"),
    [(100, 0, 0.1), (-200, 1, -0.2), (25, -10, 0.0025), (4, 1000, 4), (8, 77, 0.008)],
)
def test_delay(path, delay, scalar, start):
    assert avoinv.read(segy(path, delay=delay, time_scalar=scalar)).time[0] == pytest.approx(start)


def test_su_has_no_time_scalar_or_inline(path):
    data = avoinv.read(su(path, delay=100, time_scalar=10, inline=7))
    assert data.time[0] == 0.1
    assert not data.geometry.inline.any()


def test_traces_with_different_delays_share_one_axis(path):
    data = avoinv.read(segy(path, noise(2, 5), delay=[108, 100]))
    assert_allclose(data.time, 0.1 + 0.004 * np.arange(7))
    assert_array_equal(data.traces, [[0, 0, *noise(2, 5)[0]], [*noise(2, 5)[1], 0, 0]])
    ibm = avoinv.read(segy(path, noise(2, 5), code=1, delay=[108, 100]))
    assert_allclose(ibm.traces, data.traces, rtol=1e-6)
    refused(segy(path, noise(2, 5), delay=[101, 100]), "no common axis")


@pytest.mark.parametrize(("real", "label", "name"), [(5, 1, "ieee"), (1, 5, "ibm"), (5, 0, "ieee")])
def test_mislabelled_floats_are_caught(path, real, label, name):
    traces = noise(8, 200)
    refused(segy(path, traces, code=real, binary={"format": label}), "--sample-format")
    assert_allclose(avoinv.read(path, sample_format=name).traces, traces, rtol=1e-6)


@pytest.mark.parametrize("make", [segy, su])
@pytest.mark.parametrize("lost", [1, 80, 200, 321])
def test_truncation(path, make, lost):
    path.write_bytes(make(path).read_bytes()[:-lost])
    refused(path, "truncated.*head -c")


def test_other_damage(path, tmp_path):
    whole = segy(path).read_bytes()
    for content, cause in [
        (b"", "empty"),
        (whole[:1000], "truncated"),
        (whole[:3600], "no traces"),
        (whole[:3700], "truncated"),
        (gzip.compress(whole), "gzip"),
        (b"cdp,time,velocity\n" * 500, "text file"),
        (np.random.default_rng(0).bytes(9999), "neither SEG-Y nor SU"),
        (bytes(9600), "neither SEG-Y nor SU"),
    ]:
        path.write_bytes(content)
        refused(path, cause)
    refused(segy(path, binary={"revision": 2, "traces": 7}), "6 of the 7")
    refused(segy(path, binary={"revision": 2, "long_ns": 2**31 - 1}), "limit")
    refused(segy(path, binary={"format": 4}), "format 4")
    refused(tmp_path / "absent.sgy", "No such file")
    refused(tmp_path, "folder")


@pytest.mark.parametrize("make", [segy, su])
@pytest.mark.parametrize("lengths", [[20, 25, 20], [20] * 30 + [15, 25] + [20] * 30])
def test_variable_lengths(path, make, lengths):
    refused(make(path, [noise(1, n)[0] for n in lengths]), "variable length")


@pytest.mark.parametrize(("value", "code"), [(np.nan, 5), (-np.inf, 5), (1e60, 1), (1e60, 6)])
def test_samples_that_are_not_finite(path, value, code):
    traces = noise().astype(float)
    traces[3, 7] = value
    refused(segy(path, traces, code=code), "sample 8 of trace 4")
    assert avoinv.read(segy(path, traces, code=code, kind=[1, 1, 1, 2, 1, 1])).traces[3, 7] == 0


def test_a_file_that_shrinks_or_outgrows_memory(path, monkeypatch):
    survey = open_survey(segy(path))
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="shorter"):
        survey.read()
    monkeypatch.setattr("os.sysconf", lambda name: 10)
    refused(segy(path), "memory")


def test_reading_by_index_in_many_blocks(path):
    traces = noise(300, 2000)
    survey = open_survey(segy(path, traces, cdp=np.arange(300)))
    scattered = np.random.default_rng(1).integers(0, 300, 400)
    for indices in scattered, slice(290, 3, -2), traces[:, 0] > 0, []:
        assert_array_equal(survey.read(indices), traces[indices])
    with pytest.raises(IndexError):
        survey.read([300])
    copy = pickle.loads(packed := pickle.dumps(survey))
    assert len(packed) < 2000
    assert_array_equal(copy.read([5]), traces[[5]])
    assert_array_equal(copy.geometry.cdp, np.arange(300))


@pytest.mark.parametrize(
    "options",
    [
        {"interval": 4},
        {"interval": np.nan},
        {"units": "yards"},
        {"bin_size": 0},
        {"header_bytes": "cdp=239"},
        {"header_bytes": "depth=1"},
        {"header_bytes": "cdp"},
        {"coordinate_scalar": 0},
        {"velocity_units": "knots"},
        {"sample_format": "vax"},
    ],
)
def test_bad_overrides_name_their_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        ReadOptions(**options)


@settings(max_examples=150)
@given(
    edits=st.lists(st.tuples(st.integers(3200, 4200), st.integers(0, 255)), max_size=30),
    lost=st.sampled_from([0, 0, 0, 1, 320, 1000]),
    as_su=st.booleans(),
)
def test_corrupt_headers_are_read_or_refused(scratch, edits, lost, as_su):
    path, x = scratch / "fuzz", 50 * np.arange(6)
    content = bytearray(segy(path, binary={"revision": 2}, sx=9, gx=x, offset=x - 9).read_bytes())
    for place, byte in edits:
        content[place] = byte
    path.write_bytes(content[3600 * as_su : len(content) - lost])
    with suppress(InputError):
        data = avoinv.read(path)
        assert all(np.isfinite(a).all() for a in (data.traces, data.time, data.geometry.midpoint))
