"""Long windows: the banded solution against the dense one, and whole runs by their length."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import headings, row, size, timed, whole_run

from invframe import Inversion, VaryingWavelet, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.survey import write_demo
from invframe.synthetic import gaussian_noise, make_earth

INTERVAL = 0.002
ANGLES = [8, 20, 32]


def dense_posterior(operator, prior, level, gathers):
    """The update and the standard deviation, by the textbook's formula."""
    matrix = operator.todense()
    covariance = prior.covariance.dense()
    cross = covariance @ matrix.T
    gain = np.linalg.solve(matrix @ cross + level**2 * np.eye(len(matrix)), cross.T)
    residuals = (gathers - operator.apply(prior.mean)).reshape(len(gathers), -1)
    variances = np.diagonal(covariance) - np.einsum("ud,du->u", cross, gain)
    return (residuals @ gain).reshape(prior.mean.shape), np.sqrt(variances).reshape(3, -1)


def against_the_dense_solution(samples):
    earth = make_earth((1, 20), samples)
    source = Wavelet.ricker(40, INTERVAL)
    wavelet = VaryingWavelet.with_quality(source, 150, samples * INTERVAL, balanced=True)
    clean = earth.seismic([wavelet] * 3, ANGLES)[0]
    gathers = clean + gaussian_noise(clean, 4)
    level = clean.std() / 4
    operator = seismic_operator(wavelet, AVO(ANGLES, samples))
    prior = Gaussian.default(earth.background()[0], INTERVAL)

    inversion = Inversion(operator, Misfit(L2(), 1 / level), Direct(), prior)
    seconds, result = timed(inversion.run, gathers)
    dense_seconds, (update, std) = timed(dense_posterior, operator, prior, level, gathers)
    model_error = np.abs(result.model - prior.mean - update).max() / update.std()
    std_error = np.abs(result.std / std - 1).max()
    headings("", ("speed-up", "model, %", "std, %"))
    figures = [dense_seconds / seconds, 100 * model_error, 100 * std_error]
    row(f"{samples} samples, at the worst sample", figures, digits=2)


def whole_runs(short, long):
    headings("", ("short, s", "long, s", "ratio", "long, MB"))
    shape = (1, size(100, 20))
    with TemporaryDirectory() as folder:
        short_project = write_demo(Path(folder, "short"), shape, short)
        long_project = write_demo(Path(folder, "long"), shape, long)
        for method in size(("bayesian", "least-squares", "robust", "sparse"), ("bayesian",)):
            short_seconds, _ = whole_run(short_project, "--method", method)
            long_seconds, megabytes = whole_run(long_project, "--method", method)
            figures = [short_seconds, long_seconds, long_seconds / short_seconds, megabytes]
            row(f"{method}, {short} and {long} samples", figures, digits=1)


against_the_dense_solution(samples=size(1500, 650))
whole_runs(short=size(400, 100), long=size(4000, 700))
