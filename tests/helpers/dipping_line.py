"""A line on which nothing is stationary, with its truth.

Its layers dip, the rock between its two horizons varies far more than the rest, its wavelets are
attenuated, and one patch is noisy.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from invframe.spectra import low_pass
from scipy import ndimage
from segy_bytes import Segy

from invframe import VaryingWavelet, Wavelet
from invframe.io import SegyFile
from invframe.operators import Convolution, NonlinearAVO
from invframe.survey import run_project

INTERVAL = 0.002
START = 1.0
ANGLES = (8, 20, 32)
QUALITY = 40
SOURCE = Wavelet.ricker(42, INTERVAL)
LEVELS = np.log([[3000.0], [1500.0], [2300.0]])
TEXTURE = np.array([[0.035, 0, 0], [0.045, 0.025, 0], [0.006, 0, 0.012]])


@dataclass
class DippingLine:
    folder: Path
    traces: int = 60
    samples: int = 420
    wells: tuple = (4, 20, 34)
    #: The traces and the samples where the noise is four times as strong.
    noisy: tuple = (slice(44, 56), slice(210, None))

    def __post_init__(self):
        self.times = START + INTERVAL * np.arange(self.samples)
        self.top = 90 + 2 * np.arange(self.traces)
        self.base = self.top + 100
        self.truth = self._earth()
        seconds = INTERVAL * self.samples
        self.wavelet = VaryingWavelet.with_quality(
            SOURCE, QUALITY * seconds, seconds, balanced=True, dispersion=False
        )
        self._write_seismic()
        self._write_the_rest()

    def _earth(self):
        generator = np.random.default_rng(0)
        ages = self.samples + 2 * self.traces
        white = generator.standard_normal((self.traces, 3, ages))
        beds = ndimage.gaussian_filter(white, (25, 0, 1.2), mode="nearest", truncate=2)
        beds += 1.5 * ndimage.gaussian_filter(white[::-1], (25, 0, 20), mode="nearest", truncate=2)
        beds /= beds.std(axis=(1, 2), keepdims=True)
        sizes = np.where(np.abs(np.arange(ages) - 2 * self.traces - 140) < 50, 1.8, 0.6)
        flat = TEXTURE @ beds * ndimage.gaussian_filter1d(sizes, 4)
        firsts = 2 * (self.traces - np.arange(self.traces))
        return LEVELS + [own[:, k : k + self.samples] for own, k in zip(flat, firsts, strict=True)]

    def _write_seismic(self):
        clean = NonlinearAVO(self.wavelet, ANGLES, self.samples).predict(self.truth)
        white = np.random.default_rng(1).standard_normal(clean.shape)
        noise = Convolution(SOURCE, self.samples).apply(white)
        noise = (noise / noise.std() + 0.3 * white) * clean.std() / 6
        noisy_traces, noisy_samples = self.noisy
        noise[noisy_traces, :, noisy_samples] *= 4
        numbers = np.arange(self.traces)
        words = {
            (189, "i4"): np.full(self.traces, 1),  # inline
            (193, "i4"): numbers + 1,  # crossline
            (181, "i4"): 400_000 + 25 * numbers,  # easting
            (185, "i4"): np.full(self.traces, 6_000_000),  # northing
            (109, "i2"): np.full(self.traces, round(1000 * START)),  # delay
        }
        for angle, stack in zip(ANGLES, (clean + noise).swapaxes(0, 1), strict=True):
            Segy(stack.astype(np.float32), words).write(self.folder / f"{angle}.sgy")

    def _write_the_rest(self):
        text = "[seismic]\n"
        for angle in ANGLES:
            text += f'[[seismic.stacks]]\nfile = "{angle}.sgy"\nangle = {angle}\n'
        for trace in self.wells:
            self.write_logs(trace)
            text += f'[[wells]]\nname = "{trace}"\nlogs = "{trace}.csv"\ncrossline = {trace + 1}\n'
            text += "inline = 1\n"
        for name, samples in (("top", self.top), ("base", self.base)):
            picks = np.c_[
                np.ones(self.traces), 1 + np.arange(self.traces), 1000 * self.times[samples]
            ]
            self._save(f"{name}.txt", "inline,crossline,twt (ms)", picks)
        text += '[background]\nhorizons = ["top.txt", "base.txt"]\n'
        (self.folder / "project.toml").write_text(text)
        self.write_wavelet("source.txt", SOURCE)

    def write_logs(self, trace, samples=slice(None), without_shear=slice(0)):
        vp, vs, density = np.exp(self.truth[trace])
        vs[without_shear] = -999.25
        table = np.c_[1000 * self.times, vp, vs, density][samples]
        self._save(f"{trace}.csv", "twt (ms),vp (m/s),vs (m/s),density (kg/m3)", table)

    def write_wavelet(self, name, wavelet):
        self._save(name, "time (ms),amplitude", np.c_[1000 * wavelet.times, wavelet.amplitudes])

    def _save(self, name, header, table):
        np.savetxt(self.folder / name, table, fmt="%.7g", delimiter=",", header=header, comments="")

    @property
    def with_its_wavelet(self):
        """The settings that give the true wavelets."""
        attenuation = {"q": QUALITY * INTERVAL * self.samples, "reference_ms": 1000 * START}
        return {"seismic.wavelet": "source.txt", "seismic.attenuation": attenuation}

    def run(self, settings=(), **options):
        output = self.folder / "output"
        settings = {"output.report": False} | dict(settings)
        summary = run_project(
            self.folder / "project.toml", settings=settings, restart=True, **options
        )
        return Volumes(self, summary, output)


class Volumes:
    """The logarithms and their standard deviations, shape (trace, property, time)."""

    def __init__(self, line, summary, folder):
        def read(suffix):
            names = (f"{name}{suffix}.sgy" for name in ("vp", "vs", "density"))
            return np.stack([SegyFile(folder / name).read() for name in names], axis=1)

        self.summary = summary
        self.first = round((summary["start_ms"] / 1000 - START) / INTERVAL)
        self.model = np.log(read(""))
        self.std = read("_std") / read("") if (folder / "vp_std.sgy").exists() else None
        self.truth = line.truth[: len(self.model), :, self.first : self.first + summary["samples"]]

    def error(self, where=np.s_[:]):
        """Over that of a perfect 8 Hz background."""
        before = low_pass(self.truth, 8, INTERVAL) - self.truth
        return np.linalg.norm((self.model - self.truth)[where]) / np.linalg.norm(before[where])

    def coverage(self, where=np.s_[:]):
        """The share of the truth inside the 80% interval."""
        return (np.abs(self.model - self.truth) < 1.2816 * self.std)[where].mean()
