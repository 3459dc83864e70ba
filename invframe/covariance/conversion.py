"""Conversion of users' variances and matrices to a `Covariance`."""

from math import prod

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Shape
from invframe._support.errors import require
from invframe.covariance.base import Covariance
from invframe.covariance.dense import DenseCovariance
from invframe.covariance.separable import SeparableCovariance


def as_covariance(covariance: Covariance | ArrayLike, shape: Shape) -> Covariance:
    """A covariance for arrays of `shape`.

    It may be given as variances, or as a matrix over the whole array or over time alone.
    """
    if isinstance(covariance, Covariance):
        require(
            covariance.shape == shape,
            f"The covariance is for arrays of shape {covariance.shape}, but these have {shape}.",
        )
        return covariance
    matrix = np.asarray(covariance, dtype=float)
    size = prod(shape)
    if matrix.ndim < 2 and matrix.size in (1, size):
        matrix = np.diag(np.broadcast_to(matrix.ravel(), size))
    if len(shape) == 2 and matrix.shape == (shape[1], shape[1]):
        return SeparableCovariance(np.eye(shape[0]), matrix)
    return DenseCovariance(matrix, shape)
