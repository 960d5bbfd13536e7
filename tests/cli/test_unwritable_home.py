"""The command in a container or a service, whose HOME cannot be written."""

import pytest


@pytest.fixture
def homeless(tmp_path):
    """Nothing can be made below a file, even by root."""
    (tmp_path / "file").write_bytes(b"hello")
    (tmp_path / "temporary").mkdir()
    return {"HOME": str(tmp_path / "file"), "TMPDIR": str(tmp_path / "temporary")}


def test_a_flowgraph_runs_and_leaves_nothing_behind(radcom_command, homeless, tmp_path):
    for words in (["tx", "file", "--out", "sent"], ["rx", "sent", "--out", "got"]):
        finished = radcom_command(*words, env=homeless)
        assert (finished.returncode, finished.stderr) == (0, "")
    assert (tmp_path / "got").read_bytes() == b"hello"
    assert not any((tmp_path / "temporary").iterdir())


def test_doctor_names_home_and_blames_nothing_else(radcom_command, homeless):
    report = radcom_command("doctor", "--json", env=homeless).report
    assert report["ok"]
    assert any(check["name"] == "home" and "HOME" in check["fix"] for check in report["checks"])
