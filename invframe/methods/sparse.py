"""The L1-2 method of Wang et al. (2019)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, L1Minus2, Misfit, Penalty
from invframe.operators import Convolution, Derivative
from invframe.operators.base import Mixing
from invframe.optimizers import DCAADMM
from invframe.postprocessors import GLI, ElasticParameters, FXFilter
from invframe.result import Result
from invframe.spectra import frequencies

_FX = FXFilter(length=3, traces=16)


@method(choices={"weight": (0.5, 1.5, 4.0)}, halo=_FX.halo, chunk=4096)
def sparse(
    setup: Setup,
    weight: PositiveFloat = 1.5,
    alpha: Annotated[float, Field(ge=0, le=1)] = 1.0,
    fx: bool = True,
) -> Result:
    """The three steps of Wang et al. (2019): L1-2 reflectivity, elastic impedance, properties.

    `weight` is λ in standard deviations of the noise's correlation with the wavelet. `fx` turns the
    f-x filter on the reflectivity on or off.
    """
    known, sampling = setup.calibration, setup.calibration.sampling
    parts = []
    for angle, (wavelet, noise) in enumerate(zip(known.wavelets, known.noise_levels, strict=True)):
        convolution = Convolution(wavelet, sampling.samples, delay=0.5, margin=sampling.margin)
        penalty = weight * noise * np.linalg.norm(wavelet.amplitudes) * Penalty(L1Minus2(alpha))
        inversion = Inversion(convolution, Misfit(L2()) + penalty, DCAADMM(10, 500, tolerance=5e-3))
        parts.append(inversion.run(setup.data[..., angle, :]))
    reflectivity = np.stack([part.model for part in parts], axis=-2)
    if fx and setup.lateral:
        reflectivity = replace(_FX, origin=setup.origin).apply(reflectivity, reflectivity.ndim - 2)
    unconverged = np.array([part.unconverged for part in parts]).max(axis=0)
    result = Result(
        np.clip(reflectivity, -0.9, 0.9), converged=not unconverged.any(), unconverged=unconverged
    )
    # Twice the reflectivity's weights are the exponents of elastic impedance.
    impedance = Mixing(2 * known.avo.coefficients)
    base = setup.background - known.typical.mean(axis=1, keepdims=True).astype(np.float32)
    background = impedance.apply(base)
    # Vs/Vp varies with time, so the background's own reflectivity is what the data's is set
    # against.
    steps = known.avo.apply(Derivative(base.shape[-2:]).apply(base))
    result = replace(
        result,
        model=result.model - steps + 0.5 * Derivative(background.shape[-2:]).apply(background),
    )
    result = GLI(background, sampling.interval, known.high_cut, order=4).process(result)
    covariance, noise = _in_band(known)
    return ElasticParameters(impedance, setup.background, covariance, noise, background).process(
        result
    )


def _in_band(known: Calibration) -> tuple[Array, Array]:
    """The covariances of the properties and of the noise in ln EI, within the seismic's band."""
    interval, spectra = known.sampling.interval, known.prior.spectra
    hertz = frequencies(len(spectra), interval)
    exponents = 2 * known.avo.coefficients.mean(axis=-1)
    power = np.einsum("ap,fpq,aq->af", exponents, spectra, exponents)
    response = np.abs([wavelet.spectrum(hertz) for wavelet in known.wavelets]) * np.sin(
        np.pi * hertz * interval
    )
    # A band-limited noise is about three times as strong within its band as on average.
    gain = power * response / (power * response**2 + 3 * known.noise_levels[:, None] ** 2)
    passed = (gain * response).mean(axis=0)
    covariance = np.tensordot(passed**2, spectra, 1) / len(spectra)
    # Deconvolving each angle alone also leaves errors in proportion to the signal.
    artefacts = 0.02 * np.diag(exponents @ covariance @ exponents.T)
    return covariance, 3 * known.noise.channels * (gain @ gain.T) / len(spectra) + np.diag(
        artefacts
    )
