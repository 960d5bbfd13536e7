"""What the parts of a run on a radio have in common, and the folder that they write to."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from .. import files
from ._session import Port, Session

Report = dict[str, Any]


class Part:
    """A schedule, a kind of traffic or a radar. Each connects its own blocks as it is made."""

    def advance(self) -> bool:
        """Called at each poll. A run without a duration ends once every part returns True."""
        return True

    def status(self) -> Report:
        """Its keys of Transceiver.status()."""
        return {}

    def close(self, report: Report) -> str | None:
        """Finishes its files and adds to the report. Returns why it failed, if it did."""
        return None


class Results:
    """The folder of a run. `cleanup` ends with the run, and discards what was left unfinished."""

    def __init__(self, session: Session, folder: Path, record: bool, source: Path | None) -> None:
        if source and not source.is_file():
            raise ValueError(f"input must be a regular file, and {str(source)!r} is not")
        self.folder = folder
        self.report, self.received = folder / "report.json", folder / "received.bin"
        self.cleanup = contextlib.ExitStack()
        self._session, self._record = session, record
        self._recordings: list[Any] = []
        folder.mkdir(parents=True, exist_ok=True)
        for output in (self.report, self.received):
            files.check_output(output)
            if source and output.exists() and output.samefile(source):
                raise ValueError(f"the output {str(output)!r} would overwrite the input")

    def record(self, name: str, streams: list[Port]) -> None:
        """Keeps the streams as one recording, if the run is recorded."""
        if not self._record:
            return
        from .. import recordings

        waveform, path = self._session.radio.waveform, self.folder / name
        if duration := self._session.duration:
            recordings.announce(path, round(duration * waveform.rate()), len(streams))
        sink = recordings.sink(path, waveform=waveform, channels=len(streams), close_on_stop=False)
        self.cleanup.callback(sink.discard)
        for port, stream in enumerate(streams):
            self._session.top_block.connect(stream, (sink, port))
        self._recordings.append(sink)

    def close_recordings(self) -> None:
        for recording in self._recordings:
            recording.close()
