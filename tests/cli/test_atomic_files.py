"""Outputs appear whole or not at all."""

import errno
import gc
import os

import pytest
from gnuradio.radcom.files import AtomicFile


def test_the_name_appears_on_commit_and_keeps_its_permissions(tmp_path):
    path = tmp_path / ("é " * 80)
    path.write_text("old")
    path.chmod(0o600)
    with AtomicFile(path, "w") as file:
        file.write("new é\n")
        file.flush()
        assert path.read_text() == "old"
    assert path.read_bytes() == "new é\n".encode()
    assert path.stat().st_mode & 0o777 == 0o600
    assert list(tmp_path.iterdir()) == [path]


def test_an_error_or_forgetting_to_commit_leaves_nothing(tmp_path):
    with pytest.raises(KeyError), AtomicFile(tmp_path / "a"):
        raise KeyError
    forgotten = AtomicFile(tmp_path / "b")
    forgotten.file.write(b"x")
    del forgotten
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_links_and_pipes_stay_what_they_are(tmp_path):
    (tmp_path / "link").symlink_to("target")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "pipe"):
        with AtomicFile(tmp_path / name) as file:
            file.write(b"x")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_bytes() == os.read(reader, 9) == b"x"
    os.close(reader)


def test_a_disk_found_full_at_the_end_names_the_output(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*/out'"), AtomicFile(tmp_path / "out") as file:
        file.write(b"x")
    assert not list(tmp_path.iterdir())


def test_a_published_file_resumes_where_it_left_off(tmp_path):
    output = AtomicFile(tmp_path / "out")
    for part in (b"one", b"two"):
        assert output.resume()
        output.file.write(part)
        assert not (tmp_path / "out").exists()
        output.publish()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"onetwo"]


def test_a_published_file_that_was_moved_is_left_alone(tmp_path):
    output = AtomicFile(tmp_path / "out")
    output.file.write(b"one")
    output.publish()
    (tmp_path / "out").rename(tmp_path / "kept")
    assert not output.resume()
    output.file.write(b"two")
    output.commit()
    assert [(tmp_path / name).read_bytes() for name in ("kept", "out")] == [b"one", b"two"]


def test_a_resumed_file_that_is_given_up_is_kept_as_incomplete(tmp_path):
    output = AtomicFile(tmp_path / "out")
    output.file.write(b"one")
    output.publish()
    output.resume()
    output.discard()
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "out.incomplete": b"one"
    }
