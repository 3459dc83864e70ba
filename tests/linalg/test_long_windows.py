"""The banded engine against dense matrices, on windows that those can still hold."""

import tracemalloc
from dataclasses import dataclass
from functools import cache

import numpy as np
import pylops
import pytest
from scipy import linalg
from threadpoolctl import threadpool_limits

from invframe import Inversion, PairingError, VaryingWavelet, Wavelet, Workspace
from invframe.covariance import ScaledCovariance, SeparableCovariance
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.block_band import BandFactors, BlockBand
from invframe.linalg.frames import Frames
from invframe.objectives import L1, L2, Cauchy, Misfit, Penalty
from invframe.operators import AVO, Convolution, Derivative, seismic_operator
from invframe.optimizers import DCAADMM, IRLS, ConjugateGradient, Direct
from invframe.priors import Gaussian

INTERVAL = 0.002
MARGIN = 20
SAMPLES = 690


@dataclass
class Case:
    """A seismic problem, with data drawn from its own prior and noise."""

    samples: int = SAMPLES
    level: float = 0.01

    def __post_init__(self):
        seconds = self.samples * INTERVAL
        source = Wavelet.ricker(40, INTERVAL).rotated(30)
        self.wavelet = VaryingWavelet.with_quality(source, 100 * seconds, seconds, balanced=True)
        self.avo = AVO([8, 20, 32], self.samples, np.linspace(0.4, 0.55, self.samples))
        self.operator = seismic_operator(self.wavelet, self.avo, MARGIN)
        self.prior = Gaussian.default(np.zeros((3, self.samples)), INTERVAL).covariance
        channels = self.level**2 * (0.7 * np.eye(3) + 0.3)
        self.noise = SeparableCovariance(channels, 0.6 ** np.arange(self.samples - 2 * MARGIN))

    def data(self, count):
        generator = np.random.default_rng(0)
        models = self.prior.colour(generator.standard_normal((count, *self.prior.shape)))
        noise = self.noise.colour(generator.standard_normal((count, *self.noise.shape)))
        return self.operator.apply(models) + noise

    def inversion(self, optimizer, operator=None, noise=None, prior=None):
        return Inversion(
            operator or self.operator,
            Misfit(L2(), covariance=noise or self.noise),
            optimizer,
            Gaussian(np.zeros((3, self.samples)), prior or self.prior),
        )


def posterior(matrix, prior, noise, data):
    """The mean and the standard deviation, by the textbook's formula, without the NaN data."""
    live = np.isfinite(data.reshape(-1, len(matrix))[0])
    cross = prior @ matrix[live].T
    gain = linalg.solve(matrix[live] @ cross + noise[live][:, live], cross.T, assume_a="pos")
    means = data.reshape(-1, len(matrix))[:, live] @ gain
    variances = np.diagonal(prior) - np.einsum("ud,du->u", cross, gain)
    return means.reshape(len(means), 3, -1), np.sqrt(variances).reshape(3, -1)


@cache
def solved(level):
    case = Case(level=level)
    data = case.data(3)
    means, std = posterior(case.operator.todense(), case.prior.dense(), case.noise.dense(), data)
    return case, data, means, std


def largest_error(models, expected):
    """At any sample, so that a seam would show, over the RMS of each property's update."""
    sizes = np.sqrt((expected**2).mean(axis=(0, 2)))[:, None]
    return (np.abs(models - expected) / sizes).max()


@pytest.mark.parametrize("level", [0.03, 0.003, 1e-4])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_posterior_is_the_dense_one(level, dtype):
    case, data, means, std = solved(level)
    inversion = case.inversion(Direct())
    assert Factorisation(NormalEquations(inversion.problem(data))).is_long
    result = inversion.run(data.astype(dtype))
    assert result.converged
    assert largest_error(result.model, means) < 0.01
    np.testing.assert_allclose(result.std[0], std, rtol=0.015)


def test_the_gain_of_many_locations_keeps_its_tolerance():
    case, data, means, _ = solved(0.03)
    many = np.tile(data.astype(np.float32), (400, 1, 1))
    result = case.inversion(Direct(std=False, tolerance=0.02)).run(many)
    assert result.converged
    assert result.evaluations == 1
    assert np.linalg.norm(result.model[-3:] - means) < 0.03 * np.linalg.norm(means)


def test_each_location_has_its_own_mute_noise_and_prior():
    case = Case()
    count = 60
    times = np.linspace(0, 1, SAMPLES)
    places = np.linspace(0, 1, count)[:, None, None]
    noise = ScaledCovariance(case.noise, 0.7 + 2 * places * times[MARGIN:-MARGIN])
    low_scales = 0.5 + places * np.linspace(0, 1, 14)
    prior = ScaledCovariance(case.prior, 1 + 0.4 * np.sin(9 * times + 3 * places), low_scales)
    data = case.data(count)
    for location, gather in enumerate(data):
        gather[1, : 2 * location] = np.nan
        gather[2, : 5 * location] = np.nan
    data[1] = np.nan

    result = case.inversion(Direct(tolerance=1e-4), noise=noise, prior=prior).run(data)
    assert "approximate" in result.notes[0]
    matrix = case.operator.todense()
    for location in (20, 59):
        own = [location]
        means, std = posterior(matrix, prior.take(own).dense(), noise.take(own).dense(), data[own])
        assert largest_error(result.model[own], means) < 0.01
        errors = np.abs(result.std[location] / std - 1)
        assert np.count_nonzero(errors > 0.03) <= 2  # at the very edge of a mute
        assert errors.max() < 0.04
    unseen = np.sqrt(np.einsum("aat->at", prior.take([1]).pointwise()[0]))
    np.testing.assert_allclose(result.std[1], unseen, rtol=0.03)

    few = [20, 59]
    exact = case.inversion(Direct(), noise=noise.take(few), prior=prior.take(few)).run(data[few])
    assert not exact.notes
    np.testing.assert_allclose(exact.std[1], std, rtol=0.015)


def test_weights_by_time_and_place_are_followed_too():
    case = Case()
    levels = 0.005 + 0.03 * np.outer(np.linspace(0, 1, 60), np.linspace(0, 1, SAMPLES - 2 * MARGIN))
    prior = Gaussian(np.zeros((3, SAMPLES)), case.prior)
    data = case.data(60)
    result = Inversion(case.operator, Misfit(L2(), 1 / levels[:, None]), Direct(), prior).run(data)
    noise = np.diag(np.tile(levels[-1] ** 2, 3))
    _, std = posterior(case.operator.todense(), case.prior.dense(), noise, data[-1])
    np.testing.assert_allclose(result.std[-1], std, rtol=0.03)


def test_penalties_without_a_prior_give_the_dense_solution():
    samples = 900
    operator = Convolution(Wavelet.ricker(30, INTERVAL), samples) @ Derivative(samples)
    objective = Misfit(L2()) + 0.01 * Penalty(L2()) + 0.1 * Penalty(L2(), Derivative(samples))
    data = np.random.default_rng(0).standard_normal(samples)
    result = Inversion(operator, objective, Direct()).run(data)
    matrix = operator.todense()
    difference = Derivative(samples).todense()
    hessian = matrix.T @ matrix + 0.01 * np.eye(samples) + 0.1 * difference.T @ difference
    inverse = np.linalg.inv(hessian)
    np.testing.assert_allclose(result.model, inverse @ matrix.T @ data, atol=1e-8)
    np.testing.assert_allclose(result.std, np.sqrt(np.diagonal(inverse)), rtol=0.01)


def test_a_long_problem_without_a_single_solution_is_refused():
    with pytest.raises(ValueError, match="no single solution"):
        Inversion(Derivative(900), Misfit(L2()), Direct()).run(np.ones(900))


def test_iterations_do_not_grow_with_the_window():
    evaluations = []
    for samples in (400, 4000):
        case = Case(samples)
        data = case.data(2).astype(np.float32)
        result = case.inversion(ConjugateGradient(tolerance=1e-3)).run(data)
        robust = Misfit(Cauchy(), covariance=case.noise)
        prior = Gaussian(np.zeros((3, samples)), case.prior)
        reweighted = Inversion(case.operator, robust, IRLS(tolerance=0.01), prior).run(data)
        assert result.converged
        assert reweighted.converged
        evaluations.append([result.evaluations, reweighted.evaluations])
    assert np.all(np.array(evaluations[1]) <= 1.5 * np.array(evaluations[0]))


def test_a_long_lasso_meets_its_conditions():
    operator = Convolution(Wavelet.ricker(50, INTERVAL), 7000)
    generator = np.random.default_rng(0)
    data = operator @ (generator.standard_normal(7000) * (generator.random(7000) < 0.03))
    objective = Misfit(L2()) + 0.1 * Penalty(L1())
    result = Inversion(operator, objective, DCAADMM(tolerance=1e-3)).run(data)
    forces = operator.H @ (data - result.predicted)
    assert result.converged
    assert np.abs(forces).max() < 0.105
    np.testing.assert_allclose(forces[result.model > 0.01], 0.1, atol=0.005)


def test_memory_grows_in_step_with_the_window():
    peaks = []
    for samples in (1500, 6000):
        case = Case(samples)
        data = case.data(2).astype(np.float32)
        tracemalloc.start()
        result = case.inversion(Direct()).run(data, workspace=Workspace())
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert result.converged
        peaks.append(peak)
    assert peaks[1] < 4.5 * peaks[0]


def test_a_large_problem_that_is_not_local_is_refused():
    operator = pylops.CausalIntegration(7000)
    with pytest.raises(PairingError, match=r"not local in time.*ConjugateGradient"):
        Inversion(operator, Misfit(L2()) + Penalty(L2()), Direct()).run(np.ones(7000))


def test_threads_change_nothing():
    case = Case(300)
    ratios = np.linspace(0.4, 0.5, 800)[:, None] * np.ones(300)
    operator = seismic_operator(case.wavelet, case.avo.by_location(ratios), MARGIN)
    inversion = case.inversion(Direct(std=False), operator=operator)
    data = case.data(800)
    with threadpool_limits(1):
        alone = inversion.run(data)
    with threadpool_limits(2):
        np.testing.assert_allclose(inversion.run(data).model, alone.model, atol=1e-10)


@pytest.mark.parametrize("samples", [128, 191, 333])
def test_the_frames_are_orthonormal(samples):
    frames = Frames.complete((samples,))
    basis = frames.analyse(np.eye(samples))
    np.testing.assert_allclose(basis @ basis.T, np.eye(samples), atol=1e-12)
    np.testing.assert_allclose(frames.synthesise(np.eye(samples)), basis, atol=1e-12)


def test_the_band_s_factors_solve_it():
    generator = np.random.default_rng(0)
    starts = np.array([0, 3, 4, 9, 11, 15])
    band = BlockBand.zeros(starts, width=3)
    matrix = np.eye(15)
    for block in range(3):
        own = slice(starts[block], starts[block + 3])
        root = generator.standard_normal((own.stop - own.start, 4))
        band.add(block, root @ root.T)
        matrix[own, own] += root @ root.T
    right = generator.standard_normal((15, 2))
    found = BandFactors(band, np.ones(15), np.dtype(float)).solve(right)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, right), atol=1e-10)
