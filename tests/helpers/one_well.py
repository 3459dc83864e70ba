"""Wells and their seismic, made from the generator's logs, for tests of the calibration alone."""

import numpy as np

from invframe import Wavelet, Well
from invframe.calibration import Sampling, Site, TieSettings, calibrate
from invframe.synthetic import band_limited_noise, make_earth
from invframe.synthetic.earth import FINE

ANGLES = np.array([8.0, 20.0, 32.0])
INTERVAL = 0.002
START = 1.0


def rickers(phase=30):
    return [Wavelet.ricker(hertz, INTERVAL, 0.128).rotated(phase) for hertz in (36, 32, 28)]


def site(seed, samples=400, wavelets=None, signal_to_noise=8, logs_seed=None, **keys):
    """A well at its true times. With a `logs_seed`, its logs are those of another earth."""
    earth = make_earth((1, 1), samples, INTERVAL, seed=seed)
    clean = earth.seismic(wavelets or rickers(), ANGLES)[0, 0]
    data = clean + band_limited_noise(clean, signal_to_noise, INTERVAL, seed=seed)
    if logs_seed is not None:
        # Every earth has its gas in the middle, so these are the top of a longer one.
        earth = make_earth((1, 1), 4 * samples, INTERVAL, seed=logs_seed)
    logs = earth.fine[0, 0, :, : FINE * samples]
    everywhere = np.ones(logs.shape, bool)
    times = START + INTERVAL / FINE * (np.arange(logs.shape[1]) + 0.5)
    well = Well(f"W{seed}", times, logs, measured=everywhere, sonic=everywhere[0])
    model_samples = len(Sampling(START, INTERVAL, samples).model_times)
    angles = np.repeat(ANGLES[:, None], model_samples, axis=1)
    return Site(
        well, data, angles, position=np.array([500.0 * seed, 0]), horizons=np.empty(0), **keys
    )


def calibrated(sites, wavelets=None, **settings):
    traces = np.array([own.data for own in sites])
    sampling = Sampling(START, INTERVAL, traces.shape[-1])
    return calibrate(
        sites,
        traces,
        sampling,
        sites[0].angles,
        wavelets=wavelets,
        settings=TieSettings(**settings),
    )


def wavelet_error(found, true, time=0.0):
    """The relative error of the spectra, over all angles."""
    hertz = np.linspace(0, 125, 126)
    ours = [wavelet.at(time).spectrum(hertz) for wavelet in found]
    theirs = [wavelet.at(time).spectrum(hertz) for wavelet in true]
    return np.linalg.norm(np.subtract(ours, theirs)) / np.linalg.norm(theirs)
