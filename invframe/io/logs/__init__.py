"""Well logs from LAS files, text tables and workbooks."""

from invframe.io.logs.mnemonics import has_logs
from invframe.io.logs.reading import LogFile, read_logs

__all__ = ["LogFile", "has_logs", "read_logs"]
