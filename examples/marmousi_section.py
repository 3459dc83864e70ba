"""
Inverting a whole section
=========================

This is the post-stack benchmark of Romero et al. (2022), solved with penalties that couple the
traces. Give the Marmousi model's file as the argument: ``python marmousi_section.py Marm.bin``.
Without one, as on this page, a generated earth takes its place. :doc:`/sections` explains the
parts.

The weights here were tuned on Marmousi's truth with noise seed 1, as the published ones were.
"""

import argparse
import os
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
import pylops
from scipy import fft, ndimage, signal

from invframe import Inversion, Wavelet
from invframe.covariance import SpectralCovariance
from invframe.dip import Dip
from invframe.io import SegyFile, write_segy
from invframe.objectives import L2, Misfit, Penalty, TotalVariation
from invframe.operators import Convolution, LinearModel, SectionGradient, as_batched
from invframe.optimizers import SectionADMM
from invframe.priors import Gaussian
from invframe.survey import run_project
from invframe.synthetic import make_earth

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
INTERVAL = 0.004
MARMOUSI_SHAPE = (221, 601)  # time, trace
DENSITY = 2000.0
WAVELET = Wavelet.ricker(15, INTERVAL, length=0.24)
PROJECT = f"""
[[seismic.stacks]]
file = "stack.sgy"
angle = 0
wavelet = "wavelet.txt"

[background]
vp = "vp.sgy"
density = {DENSITY}
"""

# %%
# The benchmark
# -------------
# The data are a 15 Hz convolution with coloured noise, and the background is the smoothed truth.
# The score is the impedance's norm over its error's, in decibels.


@dataclass(frozen=True)
class Benchmark:
    """The true ln impedance, its background and the data, each (trace, 1, time)."""

    truth: np.ndarray
    background: np.ndarray
    data: np.ndarray
    operator: pylops.LinearOperator

    def decibels(self, model):
        impedance = np.exp(self.truth)
        return 20 * np.log10(np.linalg.norm(impedance) / np.linalg.norm(impedance - np.exp(model)))


def velocities(path):
    """Shape (time, trace), in km/s."""
    if path is None:
        # Stretched in time, and with stronger contrasts, it is more like the benchmark.
        traces, samples = (24, 80) if SMALL else (300, 221)
        earth = make_earth((1, traces), samples, INTERVAL / 4, blocky=True)
        logarithms = earth.model[0, :, 0].T
        return np.exp(logarithms.mean() + 3 * (logarithms - logarithms.mean())) / 1000
    values = np.fromfile(path, "<f4").astype(float)
    if values.size != np.prod(MARMOUSI_SHAPE) or not (values > 0).all():
        raise SystemExit(f"{path}: is not 221 by 601 velocities in little-endian float32.")
    return values.reshape(MARMOUSI_SHAPE)


def averaged(values, lengths, **keys):
    """A running mean, forwards and backwards, along each axis."""
    for axis, length in enumerate(lengths):
        values = signal.filtfilt(np.full(length, 1 / length), [1], values, axis=axis, **keys)
    return values


def make_benchmark(velocity, seed):
    samples, traces = velocity.shape
    truth = np.log(DENSITY * velocity)
    background = averaged(truth, (min(60, samples // 3 - 1), min(50, traces // 3 - 1)))
    white = np.random.RandomState(seed).normal(scale=0.1, size=truth.shape)
    noise = averaged(white, (5, 10), method="gust")

    reflectivity = 0.5 * pylops.FirstDerivative((1, samples), kind="centered")
    convolution = Convolution(WAVELET, samples, angles=1)
    operator = convolution @ as_batched(reflectivity)
    truth, background, noise = (values.T[:, None] for values in (truth, background, noise))
    data = LinearModel(operator).predict(truth) + noise
    return Benchmark(truth=truth, background=background, data=data, operator=operator)


# %%
# Two convex penalties
# --------------------
# Both act on the gradient along time and across the traces. Its square blurs the edges, and its
# length, the total variation, keeps them.


def about_the_background(problem, penalty, damping, optimizer):
    objective = Misfit(L2()) + penalty + damping * Penalty(L2(), reference=problem.background)
    inversion = Inversion(problem.operator, objective, optimizer)
    return inversion.run(problem.data, start=problem.background).model


def smooth(problem):
    """Tikhonov: the square of the gradient."""
    gradient = SectionGradient(len(problem.data), problem.data.shape[1:], lateral=3)
    return about_the_background(
        problem, 0.004 * Penalty(L2(), gradient), damping=0.0025, optimizer=SectionADMM()
    )


def total_variation(problem):
    gradient = SectionGradient(len(problem.data), problem.data.shape[1:])
    penalty = 0.008 * Penalty(TotalVariation(), gradient)
    optimizer = SectionADMM(inner_iterations=100)
    return about_the_background(problem, penalty, damping=0.002, optimizer=optimizer)


# %%
# L1-2 along the dip
# ------------------
# The second pass learns two things from the first: the dip of the layers, and the noise's spectrum.


def noise_of(problem, model):
    """The spectrum of a model's residual."""
    residual = problem.data - LinearModel(problem.operator).predict(model)
    power = np.mean(fft.dct(residual, norm="ortho") ** 2, axis=(0, 1))
    power = ndimage.gaussian_filter1d(power, 2) + 0.002 * power.mean()
    return SpectralCovariance(power[:, None, None])


def steered(problem, first):
    """L1-2 along the dip of a `first` model, with the noise whitened."""
    samples = first.shape[-1]
    dip = Dip.estimate(np.gradient(first, axis=-1), window=1.5, reach=6)
    gradient = SectionGradient(len(first), (1, samples), dip, lateral=2.4, steering=1.5)
    objective = Misfit(L2(), covariance=noise_of(problem, first))
    objective += 12 * Penalty(TotalVariation(alpha=0.6, knee=0.2), gradient)
    # The background is right at the lowest frequencies, and says little above them.
    hertz = np.arange(samples) / (2 * samples * INTERVAL)
    variance = np.interp(hertz, (0, 3), (0.3**2, 0.8**2))
    prior = Gaussian(problem.background, SpectralCovariance(variance[:, None, None]))
    optimizer = SectionADMM(iterations=10, inner_iterations=10, rho=40, update_steps=1)
    inversion = Inversion(problem.operator, objective, optimizer, prior)
    return inversion.run(problem.data, start=first).model


# %%
# The same data as a project
# --------------------------
# For comparison, two methods get the files and nothing else. They have no well, and no tuned
# weight.


def as_a_project(problem, method):
    """The benchmark's velocities are in km/s, and a project's results in m/s."""
    words = {"inline": 1, "crossline": 1 + np.arange(len(problem.data))}
    velocity = 1000 * np.exp(problem.background[:, 0]) / DENSITY
    wavelet = np.column_stack([1000 * WAVELET.times, WAVELET.amplitudes])
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_segy(folder / "stack.sgy", problem.data[:, 0], INTERVAL, **words)
        write_segy(folder / "vp.sgy", velocity, INTERVAL, **words)
        np.savetxt(folder / "wavelet.txt", wavelet, header="time (ms) amplitude")
        (folder / "project.toml").write_text(PROJECT)
        run_project(folder / "project.toml", method, settings={"output.report": False})
        return np.log(SegyFile(folder / "output/ip.sgy").read()[:, None] / 1000.0, dtype=float)


# %%
# The results
# -----------

parser = argparse.ArgumentParser(description="Invert the post-stack Marmousi benchmark.")
parser.add_argument(
    "model", nargs="?", type=Path, help="Marm.bin, in km/s. By default an earth is generated."
)
parser.add_argument("--seed", type=int, default=1, help="that of the noise")
arguments = parser.parse_args()
problem = make_benchmark(velocities(arguments.model), arguments.seed)

models = {"True": problem.truth}
solvers = {
    "Smoothness": lambda: smooth(problem),
    "Total variation": lambda: total_variation(problem),
    "L1-2 along the dip": lambda: steered(problem, first=models["Total variation"]),
    "bayesian": lambda: as_a_project(problem, "bayesian"),
    "structural": lambda: as_a_project(problem, "structural"),
}
print(f"{'':<22}{'dB':>8}{'seconds':>9}")
print(f"{'Background':<22}{problem.decibels(problem.background):8.2f}")
for name, solve in solvers.items():
    began = time.perf_counter()
    models[name] = solve()
    seconds = time.perf_counter() - began
    print(f"{name:<22}{problem.decibels(models[name]):8.2f}{seconds:9.2f}")

figure, panels = plt.subplots(2, 3, figsize=(10.8, 4.8), layout="constrained")
limits = {"vmin": problem.truth.min(), "vmax": problem.truth.max()}
for panel, (name, model) in zip(panels.flat, models.items(), strict=True):
    panel.imshow(model[:, 0].T, aspect="auto", **limits)
    panel.set(title=name, xticks=[], yticks=[])
plt.show()
