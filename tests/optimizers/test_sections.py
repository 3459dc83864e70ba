"""Penalties that couple the locations, and `SectionADMM` against other solvers."""

import numpy as np
import pylops
import pyproximal
import pytest
from scipy import fft, ndimage, optimize
from sections import matrix_of

from invframe import InputError, Inversion, PairingError, Wavelet
from invframe.covariance import SpectralCovariance
from invframe.dip import Dip
from invframe.objectives import L1, L2, Denoiser, Misfit, Penalty, TotalVariation
from invframe.operators import Convolution, Derivative, LinearModel, Mixing, SectionGradient
from invframe.optimizers import (
    DCAADMM,
    DE,
    IRLS,
    ConjugateGradient,
    Direct,
    Discrepancy,
    Ensemble,
    LCurve,
    Scipy,
    SectionADMM,
)
from invframe.priors import Bounds, Gaussian

SAMPLES = 12
DAMPING = 0.05
TIGHT = SectionADMM(inner_iterations=5000, tolerance=1e-6)


class Case:
    """A small section of blocks. An awkward one has dip, a hole, dead data and many operators."""

    def __init__(self, grid, rows, awkward):
        random = np.random.default_rng(3)
        self.count = int(np.prod(grid))
        shape = (rows, SAMPLES)
        departures = 0.3 * random.standard_normal((rows, rows, SAMPLES))
        mixing = Mixing(np.eye(rows)[..., None] + departures)
        dip = None
        present = np.ones(grid, bool)
        if awkward:
            gains = random.uniform(0.6, 1.4, (self.count, 1, 1, 1))
            mixing = mixing.with_coefficients(gains * mixing.coefficients)
            size = (len(grid), *grid, SAMPLES)
            dip = Dip(random.uniform(-1.5, 1.5, size), random.random(size))
            present.flat[-1] = False
        wavelet = Wavelet(np.array([0.3, 1.0, 0.2]), 0.004, zero=1)
        self.operator = Convolution(wavelet, SAMPLES, angles=rows) @ mixing
        self.gradient = SectionGradient(grid, shape, dip, steering=2, lateral=0.6, present=present)

        truth = np.repeat(random.standard_normal((rows, 3)), SAMPLES // 3, axis=-1)
        truth = truth + 0.2 * random.standard_normal((self.count, rows, 1))
        data = self.operator.apply(truth) + 0.2 * random.standard_normal(truth.shape)
        if awkward:
            data[[1, -1]] = np.nan
        self.data = data.reshape(*grid, *shape)
        live = np.isfinite(data).ravel()
        self.forward = matrix_of(self.operator, self.count)[live]
        self.observed = data.ravel()[live]
        self.differences = matrix_of(self.gradient, self.count)

    def solve(self, penalty, optimizer=TIGHT, prior=None):
        objective = Misfit(L2()) + DAMPING * Penalty(L2()) + penalty
        return Inversion(self.operator, objective, optimizer, prior).run(self.data)

    def quadratic(self, model):
        residual = self.forward @ model - self.observed
        return 0.5 * residual @ residual + 0.5 * DAMPING * model @ model

    def grouped(self, isotropic):
        """The gradient's matrix, shape (what shares a root, root, model)."""
        blocks = self.differences.reshape(self.count, *self.gradient.dimsd, -1)
        unknowns = blocks.shape[-1]
        if isotropic:
            return blocks.transpose(1, 2, 0, 3, 4).reshape(-1, self.count * SAMPLES, unknowns)
        return np.moveaxis(blocks, 2, 0).reshape(blocks.shape[2], -1, unknowns)


def by_pyproximal(case, weight, isotropic):
    """Chambolle and Pock's iteration, on explicit matrices."""
    grouped = case.grouped(isotropic)
    size = grouped.shape[-1]
    normal = case.forward.T @ case.forward + DAMPING * np.eye(size)
    step = 0.99 / np.linalg.norm(case.differences, 2)
    inverse = np.linalg.inv(np.eye(size) + step * normal)

    class Quadratic(pyproximal.ProxOperator):
        def __call__(self, x):
            return case.quadratic(x)

        def prox(self, x, tau):
            return inverse @ (x + step * case.forward.T @ case.observed)

    lengths = pyproximal.L21(ndim=len(grouped), sigma=weight)
    operator = pylops.MatrixMult(grouped.reshape(-1, size))
    model = pyproximal.optimization.primaldual.PrimalDual(
        Quadratic(), lengths, operator, np.zeros(size), tau=step, mu=step, niter=3000
    )
    return model, lambda x: case.quadratic(x) + lengths(operator @ x)


@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize(
    ("grid", "rows", "awkward"), [((6,), 1, False), ((5,), 3, True), ((3, 3), 1, True)]
)
def test_total_variation_reaches_the_minimum_of_pyproximal(grid, rows, awkward, isotropic):
    case = Case(grid, rows, awkward)
    result = case.solve(0.3 * Penalty(TotalVariation(isotropic), case.gradient))
    theirs, objective = by_pyproximal(case, 0.3, isotropic)
    assert result.converged
    assert objective(result.model.ravel()) == pytest.approx(objective(theirs), rel=2e-5)
    assert result.history[-1].sum() == pytest.approx(objective(theirs), rel=2e-5)
    np.testing.assert_allclose(result.model.ravel(), theirs, atol=3e-3)


@pytest.mark.parametrize("exact", [True, False])
def test_the_default_tolerance_is_near_the_minimum_with_either_kind_of_modes(exact):
    case = Case((5,), 3, awkward=True)
    penalty = 0.3 * Penalty(TotalVariation(), case.gradient)
    result = case.solve(penalty, SectionADMM(exact=exact))
    assert result.converged
    least = case.solve(penalty, TIGHT).history[-1].sum()
    assert result.history[-1].sum() == pytest.approx(least, rel=3e-3)


@pytest.mark.parametrize(("grid", "awkward"), [((6,), False), ((3, 4), False), ((3, 4), True)])
def test_smoothness_with_a_prior_is_the_closed_form(grid, awkward):
    case = Case(grid, 3, awkward)
    variances = np.linspace(2, 0.1, SAMPLES)
    mean = np.full((3, SAMPLES), 0.5)
    prior = Gaussian(mean, SpectralCovariance(variances[:, None, None] * np.eye(3)))
    cosines = fft.dct(np.eye(SAMPLES), norm="ortho")
    precision = np.kron(np.eye(3 * case.count), cosines / variances @ cosines.T)
    normal = case.forward.T @ case.forward + 2 * case.differences.T @ case.differences + precision
    right = case.forward.T @ case.observed + precision.sum(axis=1) * 0.5
    expected = np.linalg.solve(normal + DAMPING * np.eye(len(normal)), right)

    # Where the locations are alike and the layers flat, one update is exact.
    optimizer = TIGHT if awkward else SectionADMM(inner_iterations=1, update_steps=1)
    result = case.solve(2 * Penalty(L2(), case.gradient), optimizer, prior)
    assert result.converged
    np.testing.assert_allclose(result.model.ravel(), expected, atol=1e-5)


def test_bounds_hold_at_the_minimum_of_bounded_least_squares():
    case = Case((5,), 1, awkward=True)
    matrix = np.vstack([case.forward, case.differences, DAMPING**0.5 * np.eye(5 * SAMPLES)])
    right = np.pad(case.observed, (0, len(matrix) - len(case.observed)))
    expected = optimize.lsq_linear(matrix, right, bounds=(-0.3, 0.3), tol=1e-12).x
    result = case.solve(Penalty(L2(), case.gradient), prior=Bounds(-0.3, 0.3))
    assert np.abs(expected).max() == pytest.approx(0.3)
    np.testing.assert_allclose(result.model.ravel(), expected, atol=1e-4)


def test_a_robust_misfit_reaches_the_minimum_of_a_linear_programme():
    case = Case((4,), 1, awkward=True)
    matrix = np.vstack([case.forward, 0.3 * case.differences])
    right = np.pad(case.observed, (0, len(case.differences)))
    dual = optimize.linprog(-right, A_eq=matrix.T, b_eq=np.zeros(matrix.shape[1]), bounds=(-1, 1))
    objective = Misfit(L1()) + 0.3 * Penalty(L1(), case.gradient)
    optimizer = SectionADMM(inner_iterations=3000, tolerance=1e-4)
    model = Inversion(case.operator, objective, optimizer).run(case.data).model
    assert np.abs(matrix @ model.ravel() - right).sum() == pytest.approx(-dual.fun, rel=1e-3)


@pytest.mark.parametrize("knee", [None, 0.2])
def test_l1_minus_2_keeps_more_of_an_edge_than_total_variation(knee):
    truth = np.repeat([0.0, 1.0], 10) * np.ones((8, 1))
    data = truth + 0.1 * np.random.default_rng(0).standard_normal(truth.shape)

    def solved(measure):
        objective = Misfit(L2()) + Penalty(measure, SectionGradient(8, 20))
        return Inversion(np.eye(20), objective, SectionADMM(iterations=30)).run(data)

    convex = solved(TotalVariation())
    result = solved(TotalVariation(alpha=1, knee=knee))
    # A weight of 1 pulls each half of ten samples in by a tenth.
    assert np.diff(convex.model).sum(axis=1).mean() == pytest.approx(0.8, abs=0.04)
    assert np.diff(result.model).sum(axis=1).mean() == pytest.approx(1.0, abs=0.04)
    assert result.converged


@pytest.mark.parametrize("knee", [None, 0.5])
@pytest.mark.parametrize("isotropic", [True, False])
def test_the_gradient_of_total_variation_matches_differences(isotropic, knee):
    measure = TotalVariation(isotropic, alpha=0.7, knee=knee)
    point, direction = np.random.default_rng(0).standard_normal((2, 1, 2, 3, 7))
    rise = measure.value(point + 1e-6 * direction) - measure.value(point - 1e-6 * direction)
    assert np.vdot(measure.gradient(point), direction) == pytest.approx(rise[0] / 2e-6, rel=1e-6)


def test_a_denoiser_that_is_a_proximal_step_gives_its_penalty_s_minimum():
    case = Case((3, 4), 1, awkward=True)
    shapes = set()

    def shrink(section, sigma):
        shapes.add(section.shape)
        return section / (1 + sigma**2)

    result = case.solve(0.7 * Penalty(Denoiser(shrink)))
    normal = case.forward.T @ case.forward + (0.7 + DAMPING) * np.eye(case.forward.shape[1])
    expected = np.linalg.solve(normal, case.forward.T @ case.observed)
    np.testing.assert_allclose(result.model.ravel(), expected, atol=1e-4)
    assert shapes == {(3, 4, 1, SAMPLES)}


def test_a_median_filter_as_the_prior_beats_damping():
    truth = np.repeat([0.0, 0.3, -0.1, 0.2], 15) * np.ones((30, 1))
    operator = Convolution(Wavelet.ricker(25, 0.004), 60) @ Derivative(60)
    data = LinearModel(operator).predict(truth)
    data += 0.08 * np.random.default_rng(0).standard_normal(data.shape)
    damped = Misfit(L2()) + 0.02 * Penalty(L2(), reference=ndimage.gaussian_filter(truth, 8))
    plain = Inversion(operator, damped, Direct()).run(data).model
    median = Penalty(Denoiser(lambda section, sigma: ndimage.median_filter(section, 5)))
    optimizer = SectionADMM(inner_iterations=200)
    cleaned = Inversion(operator, damped + median, optimizer).run(data, start=plain).model
    assert np.linalg.norm(cleaned - truth) < 0.6 * np.linalg.norm(plain - truth)


@pytest.mark.parametrize(
    "optimizer",
    [
        ConjugateGradient(),
        DCAADMM(),
        DE(),
        Direct(),
        Discrepancy(SectionADMM()),
        Ensemble(SectionADMM()),
        IRLS(),
        LCurve(SectionADMM()),
        Scipy(),
    ],
    ids=lambda optimizer: type(optimizer).__name__,
)
@pytest.mark.parametrize(
    "penalty",
    [
        Penalty(L2(), SectionGradient(4, 6)),
        Penalty(TotalVariation(), 2 * SectionGradient(4, 6) @ Derivative(6)),
        Penalty(Denoiser(lambda section, sigma: section)),
    ],
    ids=["smoothness", "composed", "denoiser"],
)
def test_optimizers_that_work_location_by_location_refuse(optimizer, penalty):
    with pytest.raises(PairingError, match=r"each location on its own"):
        Inversion(np.eye(6), Misfit(L2()) + penalty, optimizer).run(np.ones((4, 6)))


def test_a_transposed_grid_is_refused():
    objective = Misfit(L2()) + Penalty(TotalVariation(), SectionGradient((3, 4), 6))
    with pytest.raises(InputError, match=r"grid of \(3, 4\)"):
        Inversion(np.eye(6), objective, SectionADMM()).run(np.ones((4, 3, 6)))
