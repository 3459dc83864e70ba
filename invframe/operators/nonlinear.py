"""Seismic forward models whose reflectivity is not linear in the model."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator

from invframe._support.arrays import Array
from invframe._support.immutable import copy_with
from invframe._support.inheritance import overrides
from invframe.operators.avo import checked_angles
from invframe.operators.batched import BatchedOperator, as_batched
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.mixing import Mixing
from invframe.operators.reflectivity import aki_richards, zoeppritz
from invframe.operators.seismic import seismic_convolution
from invframe.operators.shapes import checked_batch
from invframe.properties import ELASTIC, IMPEDANCES, physical
from invframe.signals.wavelet import Wavelet

# In double precision, central differences over this step in a logarithm are good to 1e-9.
_DIFFERENCE_STEP = 1e-5


class NonlinearAVO(ForwardModel):
    """d = wavelet ∗ R(m[t], m[t + 1], θ), for any reflection coefficient R.

    It maps ``(property, samples)`` to ``(angle, samples − 2 · margin)``.

    Parameters
    ----------
    wavelets : Wavelet or sequence of Wavelet
        One for all angles, or one for each.
    angles : array, shape (angle,), (angle, time) or (..., angle, time)
        Degrees. Leading axes are locations.
    samples : int
        Time samples of the model, which holds ln Vp, ln Vs and ln density.
    reflectivity : function
        `zoeppritz`, `aki_richards`, `two_term`, or your own with their signature.
    margin : int
        Model samples before and after the data.
    properties : int
        2 for a model of ln Ip and ln Is, with `two_term`.
    typical : pylops.LinearOperator, optional
        A linear operator near every Jacobian, to precondition them. By default it is the mean of
        each batch's Jacobians.

    Examples
    --------
    >>> forward = NonlinearAVO(Wavelet.ricker(30, 0.002), angles=[10, 30], samples=50)
    >>> forward.model_shape, forward.data_shape
    ((3, 50), (2, 50))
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
        interfaces = samples - 1
        self._radians = radians[..., :interfaces]
        self.reflectivity = reflectivity
        self.convolution = seismic_convolution(wavelets, radians.shape[-2], samples, margin)
        self._term_weights = _term_weights(radians) if properties == len(ELASTIC) else None
        self._has_one_wavelet = isinstance(wavelets, Wavelet)
        self.model_shape = (properties, samples)
        self.rows = {3: ELASTIC, 2: IMPEDANCES}.get(properties)
        self.data_shape = self.convolution.dimsd
        self._typical = None if typical is None else as_batched(typical)

    def predict(self, models: Array) -> Array:
        models = checked_batch(models, self.model_shape, self)
        if self.reflectivity is aki_richards and self._term_weights is not None:
            return self._from_three_terms(models, self._term_weights.astype(models.dtype))
        angles = self._radians.astype(models.dtype)
        coefficients = self.reflectivity(models[..., :-1], models[..., 1:], angles)
        return self.convolution.apply(_with_last_sample(coefficients))

    def _from_three_terms(self, models: Array, weights: Array) -> Array:
        """`predict` for `aki_richards`, several times as fast, for global searches."""
        from invframe.operators.reflectivity_kernel import fill_terms

        values = np.exp(models, order="C").reshape(-1, *self.model_shape)
        terms = np.empty_like(values)
        fill_terms(values, terms)
        terms = terms.reshape(models.shape)
        if self._has_one_wavelet:
            return weights @ self.convolution.apply(terms)
        return self.convolution.apply(weights @ terms)

    def jacobian(self, model: Array) -> LinearOperator:
        """The derivative of `predict`, as a PyLops operator.

        Parameters
        ----------
        model : array, shape (property, time)
        """
        (weights,) = self._slopes(model[None])
        return _Jacobian(self.convolution, Mixing(weights), self._typical)

    def linearise(self, models: Array) -> LinearModel:
        if overrides(self, "jacobian", but_not="linearise"):
            return super().linearise(models)
        weights = self._slopes(models)
        mixing = Mixing(weights.mean(axis=0)).with_coefficients(weights)
        return LinearModel(_Jacobian(self.convolution, mixing, self._typical))

    def _slopes(self, models: Array) -> Array:
        """∂R by the properties above, then by those below: ``(location, angle, row, time)``."""
        models = checked_batch(models, self.model_shape, self)
        properties = self.model_shape[0]
        upper = models[..., :-1].astype(float)
        lower = models[..., 1:].astype(float)
        slopes = []
        for step in _DIFFERENCE_STEP * np.eye(2 * properties):
            above, below = step.reshape(2, properties, 1)
            ahead = self.reflectivity(upper + above, lower + below, self._radians)
            behind = self.reflectivity(upper - above, lower - below, self._radians)
            slope = (ahead - behind) / (2 * _DIFFERENCE_STEP)
            slopes.append(slope.astype(models.dtype))
        return _with_last_sample(np.stack(slopes, axis=-2))

    def admissible(self, models: Array) -> Array:
        return physical(models)

    def take(self, index: Array | slice) -> NonlinearAVO:
        if self.locations is None:
            return self
        radians = self._radians[index]
        return copy_with(self, _radians=radians, locations=len(radians))


def _term_weights(radians: Array) -> Array | None:
    """Each angle's 1, sin²θ and tan²θ, if it is the same at all times and places."""
    if radians.ndim > 2 or np.ptp(radians, axis=1).any():
        return None
    angles = radians[:, 0]
    return np.column_stack([np.ones_like(angles), np.sin(angles) ** 2, np.tan(angles) ** 2])


def _with_last_sample(series: Array) -> Array:
    """Add a zero for the last sample, which has no interface below it."""
    result = np.zeros((*series.shape[:-1], series.shape[-1] + 1), series.dtype)
    result[..., :-1] = series
    return result


class _Jacobian(BatchedOperator):
    """A convolution of a mix of the properties above and below each interface."""

    def __init__(
        self, convolution: BatchedOperator, mixing: Mixing, typical: BatchedOperator | None
    ) -> None:
        rows_of_both_sides, samples = mixing.dims
        super().__init__(dims=(rows_of_both_sides // 2, samples), dimsd=convolution.dimsd)
        self.convolution = convolution
        self.mixing = mixing
        self.locations = mixing.locations
        self._typical = typical

    def take(self, index: Array | slice) -> BatchedOperator:
        return _Jacobian(self.convolution, self.mixing.take(index), self._typical)

    def typical(self) -> BatchedOperator:
        if self._typical is not None:
            return self._typical
        return _Jacobian(self.convolution, self.mixing.typical(), typical=None)

    def apply(self, models: Array) -> Array:
        below = np.roll(models, -1, axis=-1)
        sides = np.concatenate([models, below], axis=-2)
        return self.convolution.apply(self.mixing.apply(sides))

    def apply_adjoint(self, data: Array) -> Array:
        sides = self.mixing.apply_adjoint(self.convolution.apply_adjoint(data))
        above, below = np.split(sides, 2, axis=-2)
        return above + np.roll(below, 1, axis=-1)
