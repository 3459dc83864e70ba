"""The L1-2 method of Wang et al. (2019)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from invframe._support.arrays import Array
from invframe.calibration import Calibration
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, L1Minus2, Misfit, Penalty
from invframe.operators.derivative import Derivative
from invframe.operators.mixing import Mixing
from invframe.optimizers import DCAADMM
from invframe.postprocessors import GLI, ElasticParameters, FXFilter
from invframe.result import Result
from invframe.signals.spectra import frequencies

_FX = FXFilter(length=3, traces=16)
# The traces from one f-x window to the next.
_HOP = _FX.traces // 2
# No rock reflects more strongly, and impedance has no logarithm from 1 on.
_LARGEST_REFLECTIVITY = 0.9
# A band-limited noise is about this many times as strong within its band as on average.
_IN_BAND_NOISE = 3
# Deconvolving each angle alone leaves errors with this fraction of the signal's variance.
_ARTEFACTS = 0.02


@method(choices={"weight": (0.5, 1.5, 4.0)}, halo=_HOP, stride=_HOP, chunk=4096, segment=600)
def sparse(
    setup: Setup,
    weight: PositiveFloat = 1.5,
    alpha: Annotated[float, Field(ge=0, le=1)] = 1.0,
    fx: bool = True,
    tolerance: PositiveFloat = 0.05,
) -> Result:
    """The three steps of Wang et al. (2019): L1-2 reflectivity, elastic impedance, properties.

    Each angle's reflectivity x minimises ½‖w ∗ x − d‖² + λ (‖x‖₁ − α‖x‖₂).

    Parameters
    ----------
    setup : Setup
    weight : float
        λ, in standard deviations of the noise's correlation with the wavelet.
    alpha : float
        α, from 0 to 1.
    fx : bool
        Whether the reflectivity is f-x filtered.
    tolerance : float
        The tolerance of `DCAADMM`. The later steps do not see what a finer one changes.
    """
    calibration = setup.calibration
    reflectivity = _reflectivity(setup, weight, alpha, tolerance, filtered=fx and setup.lateral)

    # Twice the reflectivity's weights are the exponents of elastic impedance.
    to_impedance = Mixing(2 * calibration.avo.coefficients)
    reference = calibration.typical.mean(axis=1, keepdims=True).astype(np.float32)
    normalised = setup.background - reference
    background_impedance = to_impedance.apply(normalised)
    # Vs/Vp varies with time, so the background's impedance has steps that reflect nothing.
    reflecting = calibration.avo.apply(_difference(normalised))
    steps = reflectivity.model - reflecting + 0.5 * _difference(background_impedance)
    gli = GLI(background_impedance, calibration.sampling.interval, calibration.high_cut, order=4)
    impedance = gli.process(replace(reflectivity, model=steps))

    covariance, noise = _covariances_in_band(calibration)
    bayesian_step = ElasticParameters(
        operator=to_impedance,
        background=setup.background,
        covariance=covariance,
        noise=noise,
        impedance=background_impedance,
    )
    return bayesian_step.process(impedance)


def _reflectivity(
    setup: Setup, weight: float, alpha: float, tolerance: float, filtered: bool
) -> Result:
    """Each angle's sparse reflectivity, shape ``(..., angle, model time)``."""
    calibration = setup.calibration
    sampling = calibration.sampling
    optimizer = DCAADMM(iterations=10, inner_iterations=500, tolerance=tolerance)
    results = []
    for angle, wavelet in enumerate(calibration.wavelets):
        recording = calibration.seismic_model.of_channels(np.array([angle])).recording(
            [wavelet], sampling
        )
        strength = weight * calibration.noise_levels[angle] * np.linalg.norm(wavelet.amplitudes)
        objective = Misfit(L2()) + strength * Penalty(L1Minus2(alpha))
        inversion = Inversion(recording, objective, optimizer)
        results.append(inversion.run(setup.data[..., [angle], :], workspace=setup.workspace))

    reflectivity = np.concatenate([result.model for result in results], axis=-2)
    if filtered:
        reflectivity = replace(_FX, origin=setup.origin).apply(reflectivity, axes=len(setup.batch))
    unconverged = np.array([result.unconverged for result in results]).any(axis=0)
    return Result(
        model=np.clip(reflectivity, -_LARGEST_REFLECTIVITY, _LARGEST_REFLECTIVITY),
        converged=not unconverged.any(),
        unconverged=np.asarray(unconverged),
    )


def _difference(series: Array) -> Array:
    return Derivative(series.shape[-2:]).apply(series)


def _covariances_in_band(calibration: Calibration) -> tuple[Array, Array]:
    """The covariances of the properties and of the noise in ln EI, within the seismic's band.

    The deconvolution is taken to pass each frequency as a Wiener filter would.
    """
    interval = calibration.sampling.interval
    spectra = calibration.prior.spectra
    hertz = frequencies(len(spectra), interval)
    exponents = 2 * calibration.avo.coefficients.mean(axis=-1)

    # The power and the amplitudes have the axes (angle, frequency).
    power = np.einsum("ap,fpq,aq->af", exponents, spectra, exponents)
    amplitudes = np.abs([wavelet.spectrum(hertz) for wavelet in calibration.wavelets])
    amplitudes *= calibration.seismic_model.filter_gains(calibration.sampling, hertz)
    response = amplitudes * np.sin(np.pi * hertz * interval)
    noise_power = _IN_BAND_NOISE * calibration.noise_levels[:, None] ** 2
    gain = power * response / (power * response**2 + noise_power)

    passed = (gain * response).mean(axis=0)
    covariance = np.tensordot(passed**2, spectra, axes=1) / len(spectra)
    noise = _IN_BAND_NOISE * calibration.noise.channels * (gain @ gain.T) / len(spectra)
    artefacts = _ARTEFACTS * np.diagonal(exponents @ covariance @ exponents.T)
    return covariance, noise + np.diag(artefacts)
