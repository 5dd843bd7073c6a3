"""Horizons, amplitude picks and labels as interpreters and spreadsheets write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv import InputError
from avoinv.io.text.horizons import read_horizon
from avoinv.io.text.picks import read_keys, read_pick_table

CDP = np.array([5, 10, 20, 25, 30])


def times(path, text, name=None):
    path.write_text(text)
    return read_horizon(path, name).at(CDP, 25.0 * CDP)


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize(("title", "unit"), [("twt", 1), ("twt", 1000), ("TWT (ms)", 1000)])
@pytest.mark.parametrize(
    "null",
    [-999.25, -999, 999.25, 9999, -99999.0, 0, 1e30, -3.4e38, 1e10, -32768, "", "NaN", "#N/A"],
)
def test_nulls_are_no_times(path, null, title, unit, sign):
    text = f"cdp,{title}\n5,{null}\n10,{sign}{0.8 * unit}\n20,{null}\n30,{sign}{1.2 * unit}\n"
    assert_allclose(times(path, text), [np.nan, 0.8, 1, 1.1, 1.2])
    notes = " ".join(read_horizon(path).notes)
    assert "no time at 2 places" in notes
    assert ("negative" in notes) == bool(sign)


def test_a_lone_value_of_the_other_sign_is_a_null(path):
    assert_allclose(times(path, "cdp,t\n5,-1\n10,800\n20,-1\n25,-1\n30,1200\n")[2], 1)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("horizon,cdp,time\nTop A,5,1\nBase,5,2\nTop A,30,1.5\nBase,31,2\n", "top a"),
        ("Name,cdp,time\n1.0,5,1\n1,30,1.5\n2,40,2\n2,50,2\n", "1"),
        ("midpoint;Top (ms);Base (ms)\n125;-1000;-2000\n750;-1500;-999,25\n", "top"),
        ("cdp,Top,Base\n5,1000,2000\n30,1500,2000\n", "Top"),
    ],
)
def test_several_horizons_need_a_name(path, text, name):
    for wrong in None, "other":
        with pytest.raises(InputError, match="--horizon-name"):
            times(path, text, wrong)
    assert_allclose(times(path, text, name), 0.9 + 0.02 * CDP)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("5,1\n30,1\n5,1.4\n30,1.4", "1 and 1.4 s at cdp 5"),
        ("5,1\n15,1\n25,1\n# base\n10,1.4\n20,1.4\n30,1.4", "runs twice along the line, 0.4 s"),
        ("25,1\n15,1\n5,1\n30,1.4\n20,1.4\n10,1.4", "runs twice"),
        ("5,0\n30,-999.25", "only nulls"),
        ("5,1\n6,2\n7,-1\n8,-2", "of one sign"),
    ],
)
def test_unnamed_horizons_are_not_spliced(path, rows, cause):
    with pytest.raises(InputError, match=f"in.sgy: .*{cause}"):
        times(path, f"cdp,time\n{rows}\n")


@pytest.mark.parametrize("seed", range(3))
def test_one_folded_horizon_may_come_in_any_order_or_in_two_passes(path, seed):
    cdp = np.arange(5, 31)
    for order in np.random.default_rng(seed).permutation(cdp), np.r_[cdp[::2], cdp[1::2]]:
        rows = "".join(f"{k},{1 + 0.2 * np.sin(k / 3 + seed)}\n" for k in order)
        assert_allclose(times(path, f"cdp,time\n{rows}"), 1 + 0.2 * np.sin(CDP / 3 + seed))


@pytest.mark.parametrize(
    "rows",
    [
        "4000;200;1.2;950\n4050;1200;1.2;1250",
        "4.000;200;1,2;950\n4.050;1.200;1,2;1.250",
        "4.000;200;1.200;950\n4.050;1.200;1.200;1.250",
        "4,000;200;1,200;950\n4,050;1,200;1,200;1,250",
        "4 000;200;-1200;950,0\n4 050;1 200;-1200;1 250",
        "4.000,0;200;1200;9,5E+02\n4.050;1.200;1200;1.250",
    ],
)
@pytest.mark.parametrize("delimiter", ";\t")
def test_every_column_of_picks_shares_the_tables_marks(path, rows, delimiter):
    path.write_text(f"midpoint;offset;time;amplitude\n{rows}".replace(";", delimiter))
    expected = [[4000, 4050], [200, 1200], [1.2, 1.2], [950, 1250]]
    assert_allclose(list(read_pick_table(path).values()), expected)


def test_points_that_could_be_either_mark_are_refused(path):
    path.write_text("midpoint;offset;time;amplitude\n4.000;200;1;7\n4.050;300;1;8")
    with pytest.raises(InputError, match="could be 4 or 4000"):
        read_pick_table(path)


def test_null_picks_are_missing_and_a_stated_unit_holds(path):
    rows = "0,1,15,-999.25\n0,2,15,1e30\n0,3,-999.25,2\n0,4,15,-2\n0,5,,\n"
    path.write_text(f"midpoint,offset,time_ms,amplitude\n{rows}")
    table = read_pick_table(path)
    assert_array_equal(table["amplitude"], [np.nan, np.nan, np.nan, -2, np.nan])
    assert table["time"][0] == 0.015


def test_a_label_is_the_same_however_a_spreadsheet_spells_it(path):
    path.write_text("trace,gun,tape\n1.0,12.0,007\n3,1.2E+01,1.5\n2,12,Sa\u0308\n4,-3.00,Sä\n")
    keys = read_keys(path, 4)
    assert keys["gun"].tolist() == ["12", "12", "12", "-3"]
    assert keys["tape"].tolist() == ["007", "Sä", "1.5", "Sä"]
