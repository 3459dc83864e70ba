"""Seismic forward models whose reflectivity is not linear in the model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator

from invframe.arrays import Array
from invframe.operators.avo import checked_angles
from invframe.operators.base import BatchedOperator, Mixing
from invframe.operators.forward import ForwardModel
from invframe.operators.linear import LinearModel
from invframe.operators.reflectivity import zoeppritz
from invframe.operators.seismic import seismic_convolution
from invframe.properties import physical
from invframe.wavelet import Wavelet


class NonlinearAVO(ForwardModel):
    """d = wavelet ∗ R(m[t], m[t + 1], θ), for any reflection coefficient R.

    Parameters
    ----------
    wavelets : Wavelet or sequence of Wavelet
    angles : array, shape (angle,), (angle, time) or (..., angle, time)
        Degrees.
    samples : int
        Time samples of the model, which holds ln Vp, ln Vs and ln density.
    reflectivity : function
        `zoeppritz`, `aki_richards`, `two_term`, or your own with their signature.
    margin : int
        Model samples before and after the data.
    properties : int
        2 for a model of ln Ip and ln Is, with `two_term`.
    typical : pylops.LinearOperator, optional
        A linear operator near every Jacobian, to precondition them. By default it is the Jacobian
        at each batch's mean model.
    """

    def __init__(
        self,
        wavelets: Wavelet | Sequence[Wavelet],
        angles: ArrayLike,
        samples: int,
        reflectivity: Callable[[Array, Array, Array], Array] = zoeppritz,
        *,
        margin: int = 0,
        properties: int = 3,
        typical: LinearOperator | None = None,
    ) -> None:
        radians = checked_angles(angles)
        if radians.ndim > 2:
            radians = radians.reshape(-1, *radians.shape[-2:])
            self.locations = len(radians)
        self._radians = radians[..., : samples - 1]
        self.reflectivity = reflectivity
        self.convolution = seismic_convolution(wavelets, radians.shape[-2], samples, margin)
        self.model_shape, self.data_shape = (properties, samples), self.convolution.dimsd
        self._typical = None if typical is None else LinearModel(typical).operator

    def predict(self, models: Array) -> Array:
        angles = self._radians.astype(models.dtype)
        series = self.reflectivity(models[..., :-1], models[..., 1:], angles)
        return self.convolution.apply(_with_last_sample(series))

    def jacobian(self, model: Array) -> LinearOperator:
        """The derivative of `predict` at one model."""
        return self.linearise(model[None]).operator.take(0)  # type: ignore[arg-type]

    def linearise(self, models: Array) -> LinearModel:
        # Central differences in double precision are good to 1e-9, and serve any coefficient.
        step, count = 1e-5, self.model_shape[0]
        sides = [models[..., :-1].astype(float), models[..., 1:].astype(float)]
        slopes = []
        for row in range(2 * count):
            nudge = step * np.eye(2 * count)[row].reshape(2, count, 1)
            ahead = self.reflectivity(sides[0] + nudge[0], sides[1] + nudge[1], self._radians)
            behind = self.reflectivity(sides[0] - nudge[0], sides[1] - nudge[1], self._radians)
            slopes.append(((ahead - behind) / (2 * step)).astype(models.dtype))
        weights = _with_last_sample(np.stack(slopes, axis=-2))
        mixing = Mixing(weights.mean(axis=0)).with_coefficients(weights)
        return LinearModel(_Jacobian(self.convolution, mixing, self._typical))

    def admissible(self, models: Array) -> Array:
        return physical(models)

    def take(self, index: Array | slice) -> NonlinearAVO:
        if self.locations is None:
            return self
        other = copy(self)
        other._radians = self._radians[index]
        other.locations = len(other._radians)
        return other


def _with_last_sample(series: Array) -> Array:
    result = np.zeros((*series.shape[:-1], series.shape[-1] + 1), series.dtype)
    result[..., :-1] = series
    return result


class _Jacobian(BatchedOperator):
    """A convolution of a mix of the properties above and below each interface."""

    def __init__(
        self, convolution: BatchedOperator, mixing: Mixing, typical: BatchedOperator | None
    ) -> None:
        super().__init__((mixing.dims[0] // 2, mixing.dims[1]), convolution.dimsd)
        self.convolution, self.mixing, self._typical = convolution, mixing, typical
        self.locations = mixing.locations

    def take(self, index: Array | slice) -> BatchedOperator:
        return _Jacobian(self.convolution, self.mixing.take(index), self._typical)

    def typical(self) -> BatchedOperator:
        if self._typical is not None:
            return self._typical
        return _Jacobian(self.convolution, self.mixing.typical(), None)

    def apply(self, models: Array) -> Array:
        sides = np.concatenate([models, np.roll(models, -1, axis=-1)], axis=-2)
        return self.convolution.apply(self.mixing.apply(sides))

    def apply_adjoint(self, data: Array) -> Array:
        sides = self.mixing.apply_adjoint(self.convolution.apply_adjoint(data))
        above, below = np.split(sides, 2, axis=-2)
        return above + np.roll(below, 1, axis=-1)
