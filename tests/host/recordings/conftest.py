"""A warning that a test does not expect fails it, since each one tells of lost data."""

import warnings

import pytest


@pytest.fixture(autouse=True)
def _unexpected_warnings_fail(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def save(tmp_path):
    """A function from text or bytes to a file that holds them."""

    def write(content, name="night.dat"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
