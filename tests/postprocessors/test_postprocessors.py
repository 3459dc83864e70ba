from dataclasses import replace

import numpy as np
import pytest
from invframe.spectra import low_pass

from invframe import Result
from invframe.io import SegyFile
from invframe.operators import ElasticImpedance
from invframe.postprocessors import (
    GLI,
    ElasticAttributes,
    ElasticParameters,
    FXFilter,
    RecursiveInversion,
)
from invframe.synthetic import gaussian_noise, make_logs
from invframe.testing import check_postprocessor

LOGS = make_logs(80)
BACKGROUND = low_pass(LOGS, 8, 0.002)
VALUES = np.exp(LOGS)
REFLECTIVITY = np.zeros_like(LOGS)
REFLECTIVITY[:, :-1] = np.diff(VALUES) / (VALUES[:, :-1] + VALUES[:, 1:])


def events(traces=60):
    """Two straight events that dip opposite ways, each a Ricker wavelet."""
    time = np.arange(200)
    place = np.arange(traces)[:, None]
    section = np.zeros((traces, len(time)))
    for start, dip in ((40, 0.8), (150, -0.5)):
        square = (0.25 * (time - start - dip * place)) ** 2
        section += (1 - 2 * square) * np.exp(-square)
    return section


def error(values, truth):
    return np.linalg.norm(values - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    "part",
    [
        ElasticAttributes(),
        FXFilter(),
        GLI(BACKGROUND, 0.002),
        RecursiveInversion(BACKGROUND),
        ElasticParameters(ElasticImpedance([0, 15, 30], 80), BACKGROUND, np.eye(3), 0.1),
    ],
    ids=lambda part: type(part).__name__,
)
def test_contract(part):
    # Read as logarithms, the rows must have Vp above Vs.
    models = np.array([REFLECTIVITY] * 9) + [[0.3], [0], [0]]
    check_postprocessor(part, Result(models, history=np.zeros((1, 9))))


def test_fx_keeps_dipping_events_and_removes_noise():
    clean = events()
    assert error(FXFilter().apply(clean), clean) < 0.05
    assert error(FXFilter().apply(clean + gaussian_noise(clean, 1)), clean) < 0.6
    cube = np.array([np.roll(clean, k, axis=1) for k in range(20)])
    assert error(FXFilter().apply(cube + gaussian_noise(cube, 1), axes=2), cube) < 0.45


def test_fx_with_dead_traces_and_short_lines():
    clean = events()
    clean[20] = 0
    clean[41] = np.nan
    filtered = FXFilter().apply(clean)
    np.testing.assert_array_equal(filtered[[20, 41]], clean[[20, 41]])
    assert error(np.nan_to_num(filtered), np.nan_to_num(clean)) < 0.06
    np.testing.assert_array_equal(FXFilter().apply(events(3)), events(3))
    assert np.isfinite(FXFilter(length=10, traces=40).apply(events(7))).all()


def test_fx_on_a_part_agrees_with_the_whole():
    clean = events(150)
    noisy = clean + gaussian_noise(clean, 1)
    part = slice(21, 130)
    of_whole = FXFilter().apply(noisy)[part]
    of_part = FXFilter(origin=(part.start,)).apply(noisy[part])
    halo = FXFilter().halo
    np.testing.assert_allclose(of_part[halo:-halo], of_whole[halo:-halo], atol=1e-9)


def test_fx_on_the_penobscot_line(shared):
    line = SegyFile(shared / "data/penobscot/penobscot_xl1155.sgy").read(np.arange(200), 200, 600)
    assert error(FXFilter().apply(line + gaussian_noise(line, 2)), line) < 0.35


def test_recursive_inversion_is_exact():
    model = RecursiveInversion(LOGS).process(Result(REFLECTIVITY)).model
    np.testing.assert_allclose(model, LOGS, atol=1e-12)


def test_the_background_takes_the_drift_out_of_a_recursive_inversion():
    step = RecursiveInversion(BACKGROUND, high_cut=8, interval=0.002)
    model = step.process(Result(REFLECTIVITY + 0.001)).model
    assert np.abs(model - LOGS).mean() < 0.01


def test_gli_equals_its_normal_equations():
    difference = np.diff(np.eye(80), axis=0)
    damping = 4 * np.sin(np.pi * 8 * 0.002) ** 2  # DᵀD at the default crossover of 8 Hz
    right = difference.T @ (2 * np.arctanh(REFLECTIVITY[0, :-1])) + damping * BACKGROUND[0]
    expected = np.linalg.solve(difference.T @ difference + damping * np.eye(80), right)
    model = GLI(BACKGROUND, 0.002).process(Result(REFLECTIVITY)).model
    np.testing.assert_allclose(model[0], expected, atol=1e-9)


@pytest.mark.parametrize("angles", [[0, 20, 40], [10, 30], [15]])
def test_the_bayesian_step(angles):
    operator = ElasticImpedance(angles, 80)
    step = ElasticParameters(operator, BACKGROUND, covariance=np.cov(LOGS - BACKGROUND), noise=1e-7)
    model = step.process(Result(operator.apply(LOGS))).model
    np.testing.assert_allclose(operator.apply(model), operator.apply(LOGS), atol=1e-6)
    assert error(model - BACKGROUND, LOGS - BACKGROUND) < (1e-4 if len(angles) == 3 else 0.9)


def test_attributes_and_their_spread_against_samples():
    model = np.log([[3000.0], [1500], [2000]])
    matrix = 1e-4 * (np.eye(3) + 0.5)
    linear = ElasticAttributes().process(Result(model, covariance=matrix[..., None])).attributes
    expected = {"is": 3e6, "vpvs": 2, "lambda_rho": 18e12, "mu_rho": 9e12}
    assert {name: linear[name][0] for name in expected} == pytest.approx(expected)

    samples = np.random.default_rng(0).multivariate_normal(model[:, 0], matrix, 20_000)[..., None]
    sampled = ElasticAttributes().process(replace(Result(model), samples=samples)).attributes
    for name in ElasticAttributes().names:
        assert linear[f"{name}_std"] == pytest.approx(sampled[f"{name}_std"], rel=0.03)
        assert sampled[f"{name}_p10"] < sampled[name] < sampled[f"{name}_p90"]
