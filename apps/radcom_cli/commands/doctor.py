"""Check this installation, and print the fix for whatever is wrong.

It checks the interpreter, NumPy, pybind11, the extensions, the Python libraries, GRC's block path
and UHD. It opens no radio and changes nothing. A note concerns an optional part; a failure gives
status 1.
"""

from dataclasses import asdict
from typing import Any

from radcom_cli import diagnosis
from radcom_cli.options import Option
from radcom_cli.result import Result
from radcom_cli.settings import Settings

SHARED = False
OPTIONS: list[Option[Any]] = []


def run(settings: Settings) -> Result:
    findings = diagnosis.examine()
    lines = []
    for finding in findings:
        lines.append(f"{finding.status:<7} {finding.name:<10} {finding.detail}")
        if finding.fix:
            lines.append(f"{'fix:':>18} {finding.fix}")
    healthy = all(finding.status != "fail" for finding in findings)
    report = {"ok": healthy, "checks": [asdict(finding) for finding in findings]}
    return Result(report, "\n".join(lines), status=0 if healthy else 1)
