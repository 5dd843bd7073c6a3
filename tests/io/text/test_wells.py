from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from avoinv import InputError, read_well

CURVES = "DEPT.M DT.US/F DTS.US/FT RHOB.G/C3"
ROWS = "1000 100 200 2.2\n1001 80 -999.25 2.4\n"


def las(curves=CURVES, rows=ROWS, version="2.0", wrap="NO", well=""):
    listed = "".join(f" {curve} :\n" for curve in curves.split())
    return f"~V\nVERS. {version} :\nWRAP. {wrap} :\n~W\nNULL. -1 :\n{well}~C\n{listed}~A\n{rows}"


def las3(
    delimiter="COMMA", rows='1000,100,"sand, fine",200,2.2\n1001,80,hard shale,,2.4\n', more=""
):
    return (
        f"~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM . {delimiter} :\n~Well\nNULL. -1 :\n"
        "~Log_Definition\nDEPT.M : {F}\nP.US/F 1 2 : Sonic {F10.4} | RUN[1]\nLITH. : {S}\n"
        "DTS.US/F : Shear {AF;0ms}\nRHOB.G/C3 :\n"
        "~Core_Definition\nRHOB.G/C3 :\n~Core_Data[1] | Core_Definition\n2.65\n"
        f"~Log_Data | Log_Definition\n{rows}{more}~Tops_Data | Tops_Definition\n1,2,A\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        las(),
        las(version="3.0"),
        las3(),
        las3("TAB", "1000\t100\tfine sand\t200\t2.2\n1001\t80\t\t\t2.4\n"),
        las3("SPACE", '1000 100 "fine sand" 200 2.2\n1001 80 shale -1 2.4\n'),
        las3(
            rows="1000,100,a,200,-1\n",
            more="~Log_Data[2] | Log_Definition\n1001,80,b,,\n~Log_Definition[3]\nMD.m :\n"
            "RHOB.g/c3 :\n~Log_Data[3] | Log_Definition[3]\n1000,2.2\n1000.5,\n1001,2.4\n",
        ),
        las("DEPT.M HDT.US/F DTS.US/F HRHOB.G/CM3"),
        las(version="1.2").lower(),
        las(rows="1001 80 -1 2.4\n# upwards\n\n1000 100 200 2.2\n"),
        las(rows="1000 100 200 2,2\n1001 80,0 -999,00 2,4\n"),
        las(rows="1000 100 200 2.2\n1001 80.0-999.25 2.4\n"),
        las(rows="1000\n100 200\n2.2\n1001\n80 NaN\n2.4\n", wrap="YES"),
        las(
            "DEPTH.FT Vp.km/s Vs.ft/s DEN.kg/m3", "3280.84 3.048 5000 2200\n3284.121 3.81 0 2400\n"
        ),
        las("MD.m AC.µs/m DTSM.us/m RHOZ.", "1000 328.084 656.168 2.2\n1001 262.467 -9999 2.4\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_dialects(path, text, encoding):
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    well = read_well(path)
    expected = [[1000, 1001], [3048, 3810], [1524, np.nan], [2200, 2400]]
    assert_allclose([well.depth, well.vp, well.vs, well.density], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (las3().replace("~Log_Data", "~Mud_Data"), "lacks"),
        (las3(rows="1000,100,200,2.2\n"), "line 18 does not hold one value for each of 5"),
        ("depth,vp\n1,2\n", "not a LAS"),
        (las()[:60], "lacks"),
        (las(rows=""), "no rows"),
        (las(rows=ROWS[:-5]), "line 13 does not hold one value for each of 4"),
        (las(rows="1000\n100 200\n1001\n80 170 2.4\n", wrap="YES"), "line 12"),
        (las(rows="1000 fast 200 2.2\n"), "line 12: DT"),
        (las(CURVES.replace("US/F ", "KM/S ")), "impossible.*DT:us/ft"),
        (las(CURVES.replace("DTS.US/FT", "DTS.")), "no unit"),
        (las(CURVES.replace("DEPT.M", "TIME.S")), "unit of depth"),
        (las(CURVES.replace("DEPT.M", "DEPT.")), "unit of depth"),
        (las(well="STRT.FT 1000 :\n"), "unit of depth"),
        (las(rows="1000 200 100 2.2\n"), "Vs is too high"),
        (las("DEPT.M GR.API", "1 2\n"), "no sonic or density"),
    ],
)
def test_refusals(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=f"in.sgy: .*{cause}"):
        read_well(path)


def test_curves_and_units_can_be_named(path):
    path.write_text(las("DEPT. DT.US/F MINE.KM/S GR.API"))
    well = read_well(path, vp="mine:us/ft", depth=":ft")
    assert_allclose([well.depth[0], well.vp[0]], [304.8, 1524])
    assert np.isnan([well.vs, well.density]).all()


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, len(las()) - 1), st.sampled_from("~.: \n-,#0Ax")), max_size=4)
)
def test_corrupt_logs_are_read_or_refused(scratch, edits):
    text = list(las())
    for place, character in edits:
        text[place] = character
    (scratch / "a.las").write_text("".join(text))
    with suppress(InputError):
        assert (np.diff(read_well(scratch / "a.las").depth) > 0).all()
