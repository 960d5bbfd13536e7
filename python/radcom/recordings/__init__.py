"""Read and write sample recordings: SigMF pairs and archives, and raw files."""

from ._blocks import sink, source
from ._reader import Recording
from ._writer import Writer

__all__ = ["Recording", "Writer", "sink", "source"]
