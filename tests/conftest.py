import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from avoinv.cli import main
from tests.manual import write_files

# Seeded, and without deadlines: a first call compiles its kernel.
settings.register_profile(
    "avoinv",
    derandomize=True,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("avoinv")


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's files, which are not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("AVOINV_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public test data are absent: set AVOINV_TEST_DATA to their folder")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command line in a scratch folder: run("info", path)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_tie_plot(monkeypatch):
    """Drawing a tie takes longer than making it."""
    monkeypatch.setattr("avoinv.flow.drivers.wells.tie._plot", lambda *arguments: None)


@pytest.fixture
def drawn(monkeypatch):
    """The figures that are saved, in order. Their files are left empty."""
    figures = []

    def keep(figure, path, **options):
        figures.append(figure)
        Path(path).touch()

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", keep)
    return figures


@pytest.fixture(scope="session")
def sample_files(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("samples"))
