import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.sgy"


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A folder that the examples of a property test can share."""
    return tmp_path_factory.mktemp("scratch")
