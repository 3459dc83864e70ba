"""The interface of post-processors."""

from abc import ABC, abstractmethod
from dataclasses import replace

from invframe.arrays import Array
from invframe.result import Result


class Postprocessor(ABC):
    """Result in, result out. A subclass supplies `process`, and `halo` if it mixes locations."""

    @property
    def halo(self) -> int:
        """How many neighbouring traces it needs on each side."""
        return 0

    @abstractmethod
    def process(self, result: Result) -> Result:
        """A new result. The one given is left alone."""


def with_model(result: Result, model: Array) -> Result:
    """The result with another model, and without the spread that belonged to the old one."""
    return replace(result, model=model, std=None, covariance=None, samples=None)
