import pytest

from qualg_povm import read_matrix


@pytest.fixture
def read(tmp_path):
    """Write a text or bytes to a file, and read its matrix."""

    def write_and_read(content):
        path = tmp_path / "matrix.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_matrix(path)

    return write_and_read
