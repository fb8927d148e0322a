import pytest


@pytest.fixture
def write(tmp_path):
    def writer(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return writer
