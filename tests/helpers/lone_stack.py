"""A stacked line or cube with a wavelet and a smooth background, but no well."""

import numpy as np
from invframe.spectra import low_pass
from scipy import ndimage

from invframe import Wavelet
from invframe.io import SegyFile, write_segy
from invframe.operators import Convolution, Derivative
from invframe.survey import run_project

INTERVAL = 0.004
WAVELET = Wavelet.ricker(20, INTERVAL)
DENSITY = 2000
PROJECT = f"""
[[seismic.stacks]]
file = "stack.sgy"
angle = 0
wavelet = "wavelet.txt"
[background]
vp = "vp.sgy"
density = {DENSITY}
"""


def thick_layers(grid, samples=120):
    """Ln Ip of five folded layers with a fault, shape (row, column, time)."""
    rows, columns = np.indices(grid)
    relief = 4 * np.sin(columns / 15 + rows / 9) + 6 * (columns > 0.7 * grid[1])
    layer = np.digitize(np.arange(samples) - relief[..., None], samples * np.arange(1, 5) / 5.3)
    return np.log(DENSITY * np.array([2000, 2500, 2200, 3100, 2700]))[layer]


def detailed_rock(traces, spread, samples=250):
    """Ln Ip with a spectrum like a log's, shape (1, trace, time)."""
    white = np.random.default_rng(0).standard_normal((traces, samples))
    spectrum = np.fft.rfft(ndimage.gaussian_filter1d(white, 6, axis=0))
    detail = np.fft.irfft(spectrum / np.hypot(np.fft.rfftfreq(samples, INTERVAL), 3) ** 0.6)
    return np.log(DENSITY * 2800) + spread * detail[None] / detail.std()


class LoneStack:
    def __init__(self, folder, truth, high_cut=2.0, noise=0.2, gain=1.0, dead=None, present=None):
        self.folder = folder
        self.present = np.ones(truth.shape[:2], bool) if present is None else present
        self.truth = truth[self.present]
        self.background = low_pass(self.truth, high_cut, INTERVAL)
        samples = truth.shape[-1]
        reflectivity = Derivative(samples).apply(self.truth) / 2
        data = Convolution(WAVELET, samples, delay=0.5).apply(reflectivity)
        data += noise * data.std() * np.random.default_rng(1).standard_normal(data.shape)
        if dead is not None:
            data[dead[self.present]] = 0
        rows, columns = np.nonzero(self.present)
        words = {"inline": rows + 1, "crossline": columns + 1}
        write_segy(folder / "stack.sgy", gain * data, INTERVAL, **words)
        write_segy(folder / "vp.sgy", np.exp(self.background) / DENSITY, INTERVAL, **words)
        table = np.c_[1000 * WAVELET.times, WAVELET.amplitudes]
        np.savetxt(folder / "wavelet.txt", table, header="time (ms) amplitude")
        self.project = folder / "project.toml"
        self.project.write_text(PROJECT)

    def run(self, method, settings=(), **options):
        """The summary, and ln Ip."""
        settings = {"output.report": False} | dict(settings)
        summary = run_project(self.project, method, settings=settings, restart=True, **options)
        return summary, np.log(SegyFile(self.folder / "output/ip.sgy").read())

    def error(self, model):
        """Over the background's."""
        return np.linalg.norm(model - self.truth) / np.linalg.norm(self.background - self.truth)
