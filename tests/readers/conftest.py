import pytest

import geovol as gv


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="samples.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    """Read samples from a file with this content."""
    return lambda content, **options: gv.read_samples(write(content), **options)
