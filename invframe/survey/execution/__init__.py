"""Running a survey: chunks, Dask, the checkpoint and fingerprints."""

from invframe.survey.execution.folder import locked
from invframe.survey.execution.progress import Observer
from invframe.survey.execution.store import Store

__all__ = ["Observer", "Store", "locked"]
