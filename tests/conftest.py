"""Fixtures for every test folder."""

import json
import os
import resource
import subprocess
import sys

import pytest


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="a skipped test fails the run")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--fail-on-skip") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.fixture
def radcom_command(tmp_path):
    """Run `radcom` in its own process; under --json, `.report` is what it printed."""

    def run(*arguments, cwd=tmp_path, timeout=120, env=None, memory_limit=None, file_limit=None):
        limits = {resource.RLIMIT_AS: memory_limit, resource.RLIMIT_FSIZE: file_limit}
        limits = {kind: size for kind, size in limits.items() if size is not None}

        def apply_limits():
            for kind, size in limits.items():
                resource.setrlimit(kind, (size, size))

        words = [str(argument) for argument in arguments]
        finished = subprocess.run(
            [sys.executable, "-m", "radcom_cli", *words],
            cwd=cwd,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            preexec_fn=apply_limits if limits else None,
            check=False,
        )
        assert "Traceback" not in finished.stderr, finished.stderr
        if "--json" in words:
            assert finished.stdout, finished.stderr
            finished.report = json.loads(finished.stdout, parse_constant=_refuse_constant)
        return finished

    return run


@pytest.fixture(scope="session")
def qt_application():
    """The process's one QApplication, which needs no display."""
    from PyQt5 import QtWidgets

    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(
        ["", "-platform", "offscreen"]
    )
