"""A line of uniform layers, made with PyLops and NumPy alone, so that it shares no code with us."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pylops.avo.avo import zoeppritz_pp
from scipy import ndimage, signal
from segy_bytes import Segy
from volumes import QUICK, volume

from invframe.survey import run_project

INTERVAL = 0.002
TRACES = 40
SAMPLES = 160
WELLS = (3, 20, 36)
# How ln Vp, ln Vs and ln density follow three independent numbers in each layer.
MIXTURE = np.array([[1.0, 0, 0], [1.2, 0.7, 0], [0.2, 0, 0.25]])


def _ricker(times):
    squares = (np.pi * 30 * times) ** 2
    return (1 - 2 * squares) * np.exp(-squares)


@dataclass
class LayerCake:
    """`contrast` is the standard deviation of ln Vp, and `thickness` a layer's mean samples."""

    folder: Path
    angles: tuple = (8, 20, 32)
    contrast: float = 0.06
    thickness: float = 14
    noise: float = 0.15
    spike_rate: float = 0.0
    seed: int = 0

    def __post_init__(self):
        generator = np.random.default_rng(self.seed)
        self.truth = self._earth(generator)
        self.times = 1000 + 1000 * INTERVAL * np.arange(SAMPLES)
        words = {
            (189, "i4"): 1,
            (193, "i4"): 1 + np.arange(TRACES),
            (181, "i4"): 400_000 + 25 * np.arange(TRACES),
            (185, "i4"): 6_000_000,
            (109, "i2"): 1000,
        }
        text = ""
        for angle in self.angles:
            stack = self._stack(angle, generator).astype(np.float32)
            Segy(stack, words).write(self.folder / f"{angle}.sgy")
            text += f'[[seismic.stacks]]\nfile = "{angle}.sgy"\nangle = {angle}\n'
        for trace in WELLS:
            header = "twt (ms),vp (m/s),vs (m/s),density (kg/m3)"
            table = np.c_[self.times, np.exp(self.truth[trace]).T]
            np.savetxt(
                self.folder / f"{trace}.csv", table, delimiter=",", header=header, comments=""
            )
            text += f'[[wells]]\nname = "{trace}"\nlogs = "{trace}.csv"\nkeep_padding = true\n'
            text += f"inline = 1\ncrossline = {trace + 1}\n"
        (self.folder / "project.toml").write_text(text)
        lags = INTERVAL * np.arange(-30, 31)
        table = np.c_[1000 * lags, _ricker(lags)]
        np.savetxt(self.folder / "ricker.txt", table, header="time(ms) amplitude")

    def _earth(self, generator):
        tops = np.cumsum(4 + generator.exponential(self.thickness - 4, SAMPLES // 4)) - 20
        rocks = self.contrast * MIXTURE @ generator.standard_normal((3, len(tops) + 1))
        rocks += np.log([[3000], [1500], [2300]])
        dips = 0.15 * np.arange(TRACES)[:, None]
        return rocks[:, np.searchsorted(tops, np.arange(SAMPLES) - dips)].swapaxes(0, 1)

    def _stack(self, angle, generator):
        rocks = np.exp(self.truth)
        reflectivity = np.zeros((TRACES, SAMPLES))
        for trace, sample in np.argwhere(np.diff(rocks[:, 0])):
            above, below = rocks[trace, :, sample], rocks[trace, :, sample + 1]
            reflectivity[trace, sample] = np.real(zoeppritz_pp(*above, *below, angle)).item()
        ricker = _ricker(INTERVAL * (np.arange(-30, 31) - 0.5))[None]
        clean = signal.fftconvolve(reflectivity, ricker, "same")
        white = generator.standard_normal(clean.shape)
        noise = signal.fftconvolve(white, ricker, "same") / np.linalg.norm(ricker) + 0.3 * white
        spikes = 10 * white * (generator.random(clean.shape) < self.spike_rate)
        return clean + clean.std() * (self.noise * noise + spikes)

    def invert(self, method, settings=()):
        """The logarithms, shape (trace, property, time)."""
        self.output = self.folder / "output"
        settings = QUICK | dict(settings)
        run_project(self.folder / "project.toml", method, settings=settings, restart=True)
        return np.log(np.stack([volume(self.output, name) for name in ("vp", "vs", "density")], 1))

    def error(self, model, weights=(1, 0, 1)):
        """That of a sum of the logarithms, by default ln Ip, over a smoothed truth's."""
        truth = np.dot(weights, self.truth)
        smooth = ndimage.gaussian_filter1d(truth, 12)
        return np.linalg.norm(np.dot(weights, model) - truth) / np.linalg.norm(smooth - truth)
