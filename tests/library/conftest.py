import pytest

import turnsketch


@pytest.fixture
def read(tmp_path):
    def read(content, name="input.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return turnsketch.read(tmp_path / name, **options)

    return read
