"""Reading SEG-Y in bulk: header words by the block, and samples by runs of traces."""

from invframe.io.segy.file import SegyFile
from invframe.io.segy.overrides import SegyOverrides
from invframe.io.segy.words import STANDARD_BYTES, Word, scaled

__all__ = ["STANDARD_BYTES", "SegyFile", "SegyOverrides", "Word", "scaled"]
