from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from avoinv import InputError, VelocityField, read_velocity
from avoinv.io import read_table, write_table, write_velocity
from avoinv.io.text import decoding
from tests.io.files import noise, segy

PICKS = {"cdp": [10, 10], "time": [0.5, 1.25], "velocity": [1524, 3048]}


def assert_picks(field, expected=PICKS):
    assert list(field.picks()) == list(expected)
    assert_allclose(list(field.picks().values()), list(expected.values()))


@pytest.mark.parametrize(
    "text",
    [
        "cdp,time,velocity\n10,0.5,1524\n10,1.25,3048",
        "CMP;TWT (ms);Vrms [km/s]\r\n10;500;1,524\r\n;;\r\n10;1250;3,048\r\n",
        "cdp;t;v\n10;0,5;1.524,0\n10;1,25;3.048\n",
        'cdp,t,v\n10,0.5,"1,524"\n10,1.25,"3,048"\n',
        'cdp,t,v\n10,"0,5",1 524\n10,"1,25",3 048\n',
        "vnmo_ft_s\tT0\tCDP No.\n5000\t0.5\t10\n10000\t1.25\t10\n",
        "Line 7: cdp time velocity\n\n  cdp  time (ms)  velocity (m/s)\n"
        " ---  ---\n 10 500 1524\n# x\n10 1250 3048 # y",
        "# cdp time velocity\n1.0e+01 5.0e-01 1.524D+03\n10 1.25 3048\n",
        "# cdp, time, velocity\n10 0.5 1524\n10 1.25 3048\n",
        'sep=;\ncdp;time;velocity;remark;\n;ms;ft/s;;\n10;500;5000;"a;\nb";\n10;1250;10000;;\n',
        "cdp|time|velocity\r10|500|1.524\rcdp|time|velocity\r10|1250|3.048\r",
        "#!/bin/sh\nsunmo <a cdp=10 \\\n  tnmo=0.5,\\\n1.25 vnmo=5000,10000 >b  # vnmo=1\n",
        "* picks\n*HANDVEL 10\n500     1524\n1250    3048    0       0\nEND\n",
        "VFUNC 10\n500 1524 1250 3048\n",
        "PKEYNAME=CDP\n CDP= 10.0\n  TIME= 500.0  VEL= 5000\n  TIME= 1250  VEL=10000\n",
        "cmp = 10, vel = 1524, t = 0.5\n# t=1 vel=9\ncmp = 10, vel = 3048, t = 1.25\n",
        "CDP=10;\nTIME=0,5; VRMS=1524,0;\nTIME=0,7; VRMS=-999,25;\nTIME=1,25; VRMS=3048\n",
        "CDP=10,TIME=500,VEL=1524\nCDP=10,TIME=1250,VEL=3048\n",
        "sep=;\nCDP;TWT (ms);Vrms (m/s)\n10;500;1.524\n10;1.250;3.048\n",
        'cdp,t_ms,v_m_s\n10.0,500,"1,524"\n10.0,"1,250","3,048"\n',
        "cdp,t,v\n10,0,0\n10,.5,1524\n10,.6,\n10,.7,1e30\n10,.8,9999\n10,1.25,3048\n20,1,nan\n",
        "cdp,twt,v\n10,-500,1524\n10,-1250,3048\n",
        "```csv\ncdp,x,t,v\n10,5,0.5,１５２４\n10,5,1.25,3048\n```\n",
    ],
)
def test_velocity_dialects(path, text):
    path.write_bytes(text.encode())
    assert_picks(read_velocity(path))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(path, encoding):
    path.write_bytes("time (µs),name\n1500,Åsgard\n".encode(encoding))
    table = read_table(path, ["time"], keep_others=True)
    assert (table["time"][0], table["name"][0]) == (0.0015, "Åsgard")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,velocity\n", "no rows"),
        ("0 1500\n1 2000\n", "no column time or velocity"),
        ("time,vint\n0,1500\n", "no column velocity.*'vint'"),
        ("time,velocity (knots)\n0,1500\n", "no column velocity"),
        ("time,vrms,vnmo\n0,1500,1600\n", "could each be"),
        ("cdp,time,velocity\n1,0,1500\n,1,1600\n", "line 3: cdp is empty"),
        ("time,velocity\n0,1500\n1,fast\n", "line 3: .*not a finite"),
        ("time,velocity\n0,-999.25\n1,\n", "only null"),
        ("HANDVEL 1 2 3\n0 1500\n", "line 1: the card has 3 values"),
        ("CDP=1 TIME=0 TIME=1 VEL=1500 VEL=1600", "not in pairs"),
        ("TIME=0 VEL=1500\nCDP=1\nTIME=0 VEL=1600", "before the first cdp"),
        ("time,velocity\n0,1500\n#DIV/0!,1600\n", "line 3: .*not a finite"),
        ("time,velocity\n0,1500\n1", "line 3 has 1 values"),
        ("time,velocity\n0,5,1500\n", "decimals with a point"),
        ('time,velocity\n0,"1500\n', "never closed"),
        ("time\tvelocity\n1\t1,500\n", "could be 1.5 or 1500"),
        ("time,velocity\n0,4900\n1,8000\n", "m/s or ft/s"),
        ("time,velocity\n0,1500\n1,20000\n2,2500\n", "m/s or ft/s"),
        ("time,velocity\n0.5,1500\n1250,2000\n2,2500\n", "s or ms"),
        ("time,velocity\n0,1500\n50,1600\n", "s or ms"),
        ("x,time,velocity\n1,0,1500\n1,2,2000\n9,1,1700\n", "start over"),
        ("cdp=1,2 tnmo=0 vnmo=1500", "2 CDPs"),
        ("tnmo=0,1 vnmo=1500", "2 times but 1"),
        ("HANDVEL 1\n0 1500 100\n", "not pairs"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_refusals_name_the_file_and_the_cause(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=f"in.sgy: .*{cause}"):
        read_velocity(path)


def test_stated_units_settle_an_ambiguity(path):
    path.write_text("time,velocity\n50,5000\n")
    assert_picks(
        read_velocity(path, velocity_units="ms,ft/s"), {"time": [0.05], "velocity": [1524]}
    )
    hard_rock = VelocityField([0, 25], [5500, 6500])
    write_velocity(path, hard_rock, overwrite=True)
    assert_picks(read_velocity(path), hard_rock.picks())


def test_a_number_is_a_constant_velocity():
    assert read_velocity("2000").rms(1.0) == read_velocity(2000).rms(3.0) == 2000


def test_velocity_section(path):
    section = 1500 + 10 * np.arange(20) + np.array([[0], [200]])
    field = read_velocity(segy(path, section / 1000, cdp=[100, 300]))
    assert_allclose(field.rms([0, 0.04], cdp=200), [1600, 1700], rtol=1e-6)
    for samples, cdp, cause in (section, 5, "one trace for each"), (noise(2), [1, 2], "amplitudes"):
        with pytest.raises(InputError, match=cause):
            read_velocity(segy(path, samples, cdp=cdp))
    with pytest.raises(InputError, match="no sample interval: correct its headers"):
        read_velocity(segy(path, section, cdp=[1, 2], dt=0, binary={"dt": 0}), interval=0.004)


def test_picks_in_feet_keep_their_other_columns(path):
    path.write_text("Horizon;Offset (ft);Amp\nTop A;−1000;-2,5\n")
    table = read_table(path, ["offset", "amplitude"], ["time"], keep_others=True)
    assert {k: v[0] for k, v in table.items()} == {
        "Horizon": "Top A",
        "offset": -304.8,
        "amplitude": -2.5,
    }


def test_text_is_never_written_as_a_formula(path):
    write_table(path, {"=name": ["=1+1", "@a", "-b", " +c", "-3"], "factor": [-1.5, 1, 1, 1, 1]})
    first = [line.split(",")[0] for line in path.read_text().splitlines()]
    assert first == ["'=name", "'=1+1", "'@a", "'-b", "' +c", "-3"]


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.text("ab =+-@#'\",;é\n%1", max_size=6).map(str.strip),
            st.floats(-1e300, 1e300),
        ),
        min_size=1,
        max_size=5,
    )
)
def test_table_round_trip(scratch, rows):
    terms, factors = zip(*rows, strict=True)
    write_table(scratch / "a.csv", {"term": terms, "factor": factors}, overwrite=True)
    table = read_table(scratch / "a.csv", ["term", "factor"], text=["term"])
    assert_array_equal(table["term"], terms)
    assert_allclose(table["factor"], factors, rtol=1e-14)


WORDS = [
    "time",
    "velocity",
    "cdp",
    "tnmo=",
    "vnmo=",
    "cdp=",
    "HANDVEL ",
    "1500",
    "0",
    "1e999",
    "ms",
]


@settings(max_examples=200)
@given(
    st.sampled_from(["", "time,velocity\n", "cdp t v\n", "HANDVEL 1\n"]),
    st.lists(st.sampled_from([*WORDS, *',;. \t\n\n"#-\\']), max_size=20),
)
def test_any_text_is_read_or_refused(scratch, start, words):
    (scratch / "v").write_text(start + "".join(words))
    with suppress(InputError):
        assert 100 <= read_velocity(scratch / "v").rms(1.0, cdp=1) <= 9000


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_long_table_reads_alike_whatever_interrupts_it(path, monkeypatch, delimiter):
    monkeypatch.setattr(decoding, "_PIECE", 100)
    rows = [f"{k},{k / 4},n{k}" for k in range(300)]
    rows[77], rows[150] = '77,19.25,"two\nlines"', '"150","37.5","n150"'
    for k, line in (250, "# 1,2,3"), (200, ""), (120, "-,-,-"), (90, "cdp,offset,name"), (50, ",,"):
        rows.insert(k, line)
    text = "\n".join(["cdp,offset,name", *rows]).replace(",", delimiter)
    path.write_text(text.replace(".", ",") if delimiter == ";" else text)
    table = read_table(path, ["cdp", "offset"], keep_others=True)
    assert_array_equal([table["cdp"], 4 * table["offset"]], [np.arange(300)] * 2)
    assert table["name"][[77, 150, 299]].tolist() == ["two\nlines", "n150", "n299"]
    path.write_text(text.replace("70.0", "7o"))
    with pytest.raises(InputError, match="line 288: offset is '7o'"):
        read_table(path, ["cdp", "offset"])
