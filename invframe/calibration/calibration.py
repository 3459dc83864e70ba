"""A survey's calibration in one call."""

from collections.abc import Sequence
from dataclasses import replace

from invframe._support.arrays import Array
from invframe.calibration.calibrator import Calibrator
from invframe.calibration.record import Calibration
from invframe.calibration.site import Site
from invframe.calibration.ties.tie import TieSettings
from invframe.properties import ELASTIC
from invframe.seismic.model import SeismicModel, for_angles
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

__all__ = ["Calibration", "calibrate"]


def calibrate(
    sites: Sequence[Site],
    traces: Array,
    sampling: Sampling,
    angles: Array,
    *,
    wavelets: Sequence[Wavelet] | None = None,
    background: Array | None = None,
    high_cut: float = 8.0,
    reach: float = 1000.0,
    signal_to_noise: float | None = None,
    settings: TieSettings | None = None,
    varying_prior: bool = True,
    varying_noise: bool = True,
    widen_interval: bool = True,
    learn_from_data: bool = True,
    seismic_model: SeismicModel | None = None,
) -> Calibration:
    """Tie the wells, and estimate what is not given.

    Parameters
    ----------
    sites : sequence of Site
        May be empty if there is a `background`.
    traces : array, shape (location, angle, time)
        A sample of the survey, NaN where dead.
    sampling : Sampling
    angles : array, shape (angle, model time)
        Typical incidence angles.
    wavelets : sequence of Wavelet, optional
    background : array, shape (property, model time), optional
        A typical trace of the low-frequency model that the user gave.
    high_cut : float
        The background's high cut (Hz).
    reach : float
        The typical distance (m) from a trace to the nearest well.
    signal_to_noise : float, optional
        Sets the noise's level, in place of the residuals at the wells.
    settings : TieSettings, optional
    varying_prior, varying_noise : bool
        Whether to estimate how the prior and the noise vary with time and place.
    widen_interval : bool
        Whether the standard deviation takes in the wavelets' error, and is checked at the wells.
    learn_from_data : bool
        Whether to estimate the noise and the prior from the `traces`, where no well is tied.
    seismic_model : SeismicModel, optional
        By default that of the sites. Their wells are converted to its unknowns, but any
        `background` must have its rows already.
    """
    if seismic_model is None:
        seismic_model = sites[0].seismic_model if sites else SeismicModel()
    known = sites[0].well.model if sites else background
    row_count = len(ELASTIC if known is None else known)
    seismic_model = for_angles(seismic_model, angles, row_count)
    sites = [replace(site, seismic_model=seismic_model) for site in sites]
    calibrator = Calibrator(
        traces=traces,
        sampling=sampling,
        angles=angles,
        wavelets=wavelets,
        background=background,
        high_cut=high_cut,
        signal_to_noise=signal_to_noise,
        settings=settings or TieSettings(),
        varying_prior=varying_prior,
        varying_noise=varying_noise,
        widen_interval=widen_interval,
        learn_from_data=learn_from_data,
        seismic_model=seismic_model,
    )
    return calibrator.calibrate(calibrator.search(sites), reach)
