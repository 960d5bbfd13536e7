"""Read and write sample recordings: SigMF pairs and archives, and raw files."""

from ._blocks import sink, source
from ._reader import Recording
from ._writer import Writer, output_files

__all__ = ["Recording", "Writer", "output_files", "sink", "source"]
