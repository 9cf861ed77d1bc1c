"""What an atomic write must not replace."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import qualg


def test_a_read_only_file_stays(tmp_path):
    qualg.save(1, tmp_path / "file.json")
    (tmp_path / "file.json").chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        qualg.save(2, tmp_path / "file.json")
    assert qualg.load(tmp_path / "file.json") == 1


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(qualg.save, 3, tmp_path / "pipe")
        assert qualg.load(tmp_path / "pipe") == 3
    assert (tmp_path / "pipe").is_fifo()
