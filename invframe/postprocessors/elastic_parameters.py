"""The Bayesian step from elastic impedance to Vp, Vs and density (Wang et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.operators import Mixing
from invframe.postprocessors.postprocessor import Postprocessor, with_model
from invframe.result import Result


@dataclass(frozen=True, eq=False)
class ElasticParameters(Postprocessor):
    """At each sample, m = m₀ + (Aᵀ N⁻¹ A + C⁻¹)⁻¹ Aᵀ N⁻¹ (ln EI − ln EI₀).

    With fewer than three angles, the prior settles what the data leave open.

    Parameters
    ----------
    operator : ElasticImpedance
        A.
    background : array, shape (..., 3, time)
        m₀: ln Vp, ln Vs and ln density.
    covariance : array, shape (3, 3)
        C, of the properties about the background.
    noise : float or array, shape (angle, angle)
        The standard deviation of the error in ln EI, or its covariance N.
    impedance : array, shape (..., angle, time), optional
        ln EI₀, in the normalisation of the input. By default it is A m₀.
    """

    operator: Mixing
    background: Array
    covariance: Array
    noise: float | Array
    impedance: Array | None = None

    def process(self, result: Result) -> Result:
        if result.model.shape[-2:] != self.operator.dimsd:
            raise InputError(
                f"Expected elastic impedance of shape (..., {self.operator.dimsd}), "
                f"not {result.model.shape}."
            )
        reference = self.impedance
        if reference is None:
            reference = self.operator.apply(self.background)
        model = self.background + self._gain().apply(result.model - reference)
        attributes = {**result.attributes, "log_elastic_impedance": result.model}
        rows = self.operator.rows
        return replace(with_model(result, model), attributes=attributes, rows=rows)

    def _gain(self) -> Mixing:
        """C Aᵀ (A C Aᵀ + N)⁻¹ at each time. This data-space form holds for N = 0 too."""
        exponents = np.moveaxis(self.operator.typical().coefficients, -1, 0)
        noise = np.asarray(self.noise)
        if noise.ndim != 2:
            angles = exponents.shape[1]
            noise = noise**2 * np.eye(angles)
        cross = self.covariance @ np.swapaxes(exponents, 1, 2)
        gain = cross @ np.linalg.pinv(exponents @ cross + noise, hermitian=True)
        return Mixing(np.moveaxis(gain, 0, -1))
