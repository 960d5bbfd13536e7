"""Read and write sample recordings: SigMF, WAV, File Meta Sink and raw files, and pipes."""

from ._blocks import sink, source
from ._diagnosis import Diagnosis, diagnose
from ._reader import Recording
from ._sensing import sense, sense_bistatic
from ._writer import Writer, announce, output_files

__all__ = [
    "Diagnosis",
    "Recording",
    "Writer",
    "announce",
    "diagnose",
    "output_files",
    "sense",
    "sense_bistatic",
    "sink",
    "source",
]
