import pytest


@pytest.fixture
def save(tmp_path):
    """Write text, or bytes as they are, and return the path."""

    def write(content, encoding="utf-8"):
        path = tmp_path / "saved.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
