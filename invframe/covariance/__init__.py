"""Covariances C = L Lᵀ, of priors and of noise, applied without forming them."""

from invframe.covariance.base import Covariance
from invframe.covariance.conversion import as_covariance as as_covariance
from invframe.covariance.dense import DenseCovariance
from invframe.covariance.scaled import ScaledCovariance
from invframe.covariance.separable import SeparableCovariance
from invframe.covariance.spectral import SpectralCovariance

__all__ = [
    "Covariance",
    "DenseCovariance",
    "ScaledCovariance",
    "SeparableCovariance",
    "SpectralCovariance",
]
