"""The interface of post-processors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe.result import Result


class Postprocessor(ABC):
    """Result in, result out. A subclass supplies `process`, and `halo` if it mixes locations.

    `invframe.testing.check_postprocessor` checks one.

    Examples
    --------
    >>> import numpy as np
    >>> class Exponential(Postprocessor):
    ...     def process(self, result):
    ...         return with_model(result, np.exp(result.model))
    >>> Exponential().process(Result(np.zeros(2))).model
    array([1., 1.])
    """

    @property
    def halo(self) -> int:
        """The neighbouring traces that the post-processor needs on each side."""
        return 0

    def for_setup(self, setup: Any) -> Postprocessor:
        """The post-processor for one part of a survey. By default it is this one.

        Parameters
        ----------
        setup : invframe.methods.Setup
            What the method was given, with the background and the part's place in the survey.
        """
        return self

    @abstractmethod
    def process(self, result: Result) -> Result:
        """A new result. The one given is left alone.

        Parameters
        ----------
        result : Result
            Its leading axes are those of the data.
        """


def with_model(result: Result, model: Array) -> Result:
    """The result with another model, and without the uncertainty that belonged to the old one.

    Parameters
    ----------
    result : Result
    model : array, shape (..., *model)
    """
    rows = result.rows if np.shape(model)[-2:-1] == result.model.shape[-2:-1] else None
    return replace(result, model=model, rows=rows, std=None, covariance=None, samples=None)
