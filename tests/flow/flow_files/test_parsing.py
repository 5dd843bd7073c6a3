import pytest

from avoinv import InputError
from avoinv.flow.flow_files.parsing import read_flow
from avoinv.steps import AvoOptions, MigrateOptions

INPUT = 'input = "in.sgy"\n'
GIVEN, FLAT = INPUT + "velocity = 2000\n", "moveout-corrected = true\n"

# A file as users stored it. It must open for good: add a newer one beside it, and never edit it.
FORMAT_1 = """\
format = 1
input = "in.sgy"
output = "out"
velocity = "v.csv"

[reading]
interval = 0.004
sample-format = "ibm"
header-bytes = "cdp=17"

[avo]
max-angle = 30
flatten = true

[balance]
window = [1, 2]

[demultiple]
method = "l2"

[transmission]
start-at = [10, 1.2]
cdps = [5, 50]
damp = 100

[migrate]
offset-bins = "100,900,200"
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        for name in "in.sgy", "v.csv":
            (tmp_path / name).touch()
        (tmp_path / "flow.toml").write_bytes(text.encode(encoding))
        return read_flow(tmp_path / "flow.toml")

    return read


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_format_1_opens_with_its_steps_in_running_order(read, tmp_path, encoding, newline):
    flow = read(FORMAT_1.replace("\n", newline), encoding)
    assert list(flow.steps) == ["balance", "demultiple", "transmission", "migrate", "avo"]
    assert [flow.source, flow.velocity, flow.output] == [
        tmp_path / name for name in ("in.sgy", "v.csv", "out")
    ]
    assert (flow.reading.interval, flow.reading.sample_format) == (0.004, "ibm")
    assert flow.steps["migrate"][MigrateOptions] == MigrateOptions(offset_bins=(100, 900, 200))
    assert flow.steps["avo"][AvoOptions] == AvoOptions(max_angle=30, flatten=True)
    assert flow.steps["transmission"].values()["damp"] == 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INPUT + "[demultipel]", "did you mean 'demultiple'"),
        (INPUT + "[demultiple]\nmargn = 4", "did you mean 'margin'"),
        (INPUT + "[balance]\naperture = 4", r"belongs in \[migrate\]"),
        (INPUT + "[balance]\nplot = 'a.png'", "names its own outputs"),
        (INPUT + "[demultiple]\nvelocity = 'v.csv'", "above the first table"),
        (INPUT + "[demultiple]\nmargin = 'wide'", "margin should be a valid number"),
        (INPUT + "[demultiple]\nmargin = true", "not true or false"),
        (INPUT + "[demultiple]\nmargin = 99", r"\[demultiple\] margin must be from"),
        (INPUT + "[balance]\nwindow = [1]", "list of 2 numbers"),
        (INPUT + "[demultiple]\nmethod = l2", "is not TOML.*method = l2"),
        (INPUT + "[migrate]", "needs a velocity"),
        (INPUT + "[velocity]\n[dmo]\n[migrate]", "keep one"),
        (
            INPUT + "[velocity]\n[transmission]\nstart-at = [1, 1]\nhorizon = 'v.csv'",
            "either start-at",
        ),
        (f"{GIVEN}[demultiple]\n{FLAT}[migrate]", "leave one of the two out"),
        (f"{GIVEN}[demultiple]\n[avo]\n{FLAT}", "say it in both"),
        (f"{GIVEN}[transmission]\nstart-at = [1, 1]\n{FLAT}[avo]", "say it in both"),
        (INPUT + "velocity = 2000\n[velocity]", "velocity twice"),
        (INPUT + "output = '.'\n[balance]", "lies in the output folder"),
        (INPUT + "format = 2\n[balance]", "reads format 1"),
        (r'input = "C:\Users\line.sgy"', "write paths with /"),
        (INPUT + 'format = "1"\n[balance]', "without quotes"),
        pytest.param(INPUT + "a = " + "[" * 5000 + "]" * 5000, "too deeply", id="brackets"),
        pytest.param("input" + ".a" * 2000 + " = 1", "too deeply", id="dots"),
        pytest.param(INPUT + "[demultiple]\nmargin = " + "9" * 5000, "too many digits", id="long"),
        pytest.param(INPUT + "velocity = 0x" + "f" * 5000, "too many digits", id="hexadecimal"),
        pytest.param(INPUT + "# é\n" * 600_000, "is over 1 MB", id="large"),
        ("input =\u00a0'in.sgy'", "no-break space"),
        ("input = ['in.sgy', 'in.sgy']\n[balance]", "merge-stacks. go together"),
        (INPUT, "has no steps"),
        ("[balance]", "names no input"),
        ("input = 'gone.sgy'\n[balance]", "there is no file"),
    ],
)
def test_mistakes_are_named_before_any_work(read, text, message):
    with pytest.raises(InputError, match=f"flow.toml: .*{message}"):
        read(text)
