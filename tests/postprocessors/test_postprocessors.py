from dataclasses import replace

import numpy as np
import pytest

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
from invframe.spectra import low_pass
from invframe.synthetic import gaussian_noise, make_logs
from invframe.testing import check_postprocessor

LOGS = make_logs(80)
BACKGROUND = low_pass(LOGS, 8, 0.002)
REFLECTIVITY = np.diff(np.exp(LOGS), append=np.exp(LOGS[:, -1:])) / (
    np.exp(LOGS) + np.roll(np.exp(LOGS), -1, 1)
)


def events(traces=60):
    time, place = np.arange(200), np.arange(traces)[:, None]
    squares = [
        (0.25 * (time - start - dip * place)) ** 2 for start, dip in ((40, 0.8), (150, -0.5))
    ]
    return sum((1 - 2 * square) * np.exp(-square) for square in squares)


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
    check_postprocessor(
        part, Result(np.array([REFLECTIVITY] * 9) + [[0.3], [0], [0]], np.zeros((1, 9)))
    )


def test_fx_keeps_dipping_events_and_removes_noise():
    clean = events()
    assert error(FXFilter().apply(clean), clean) < 0.05
    assert error(FXFilter().apply(clean + gaussian_noise(clean, 1)), clean) < 0.6
    cube = np.array([np.roll(clean, k, axis=1) for k in range(20)])
    assert error(FXFilter().apply(cube + gaussian_noise(cube, 1), 2), cube) < 0.45


def test_fx_with_dead_traces_and_short_lines():
    clean = events()
    clean[20], clean[41] = 0, np.nan
    filtered = FXFilter().apply(clean)
    np.testing.assert_array_equal(filtered[[20, 41]], clean[[20, 41]])
    assert error(np.nan_to_num(filtered), np.nan_to_num(clean)) < 0.06
    np.testing.assert_array_equal(FXFilter().apply(events(3)), events(3))
    assert np.isfinite(FXFilter(10, 40).apply(events(7))).all()


def test_fx_on_a_part_agrees_with_the_whole():
    noisy, part = events(150) + gaussian_noise(events(150), 1), FXFilter(origin=(21,))
    np.testing.assert_allclose(
        part.apply(noisy[21:130])[part.halo : -part.halo],
        FXFilter().apply(noisy)[21 + part.halo : 130 - part.halo],
        atol=1e-9,
    )


def test_fx_on_the_penobscot_line(shared):
    line = SegyFile(shared / "data/penobscot/penobscot_xl1155.sgy").read(np.arange(200), 200, 600)
    assert error(FXFilter().apply(line + gaussian_noise(line, 2)), line) < 0.35


def test_recursive_inversion_is_exact():
    np.testing.assert_allclose(
        RecursiveInversion(LOGS).process(Result(REFLECTIVITY)).model, LOGS, atol=1e-12
    )
    drifting = RecursiveInversion(BACKGROUND, 8, 0.002).process(Result(REFLECTIVITY + 0.001)).model
    assert np.abs(drifting - LOGS).mean() < 0.01


def test_gli_equals_its_normal_equations():
    difference, damping = np.diff(np.eye(80), axis=0), 4 * np.sin(np.pi * 8 * 0.002) ** 2
    right = difference.T @ (2 * np.arctanh(REFLECTIVITY[0, :-1])) + damping * BACKGROUND[0]
    expected = np.linalg.solve(difference.T @ difference + damping * np.eye(80), right)
    np.testing.assert_allclose(
        GLI(BACKGROUND, 0.002).process(Result(REFLECTIVITY)).model[0], expected, atol=1e-9
    )


@pytest.mark.parametrize("angles", [[0, 20, 40], [10, 30], [15]])
def test_the_bayesian_step(angles):
    operator = ElasticImpedance(angles, 80)
    model = (
        ElasticParameters(operator, BACKGROUND, np.cov(LOGS - BACKGROUND), 1e-7)
        .process(Result(operator.apply(LOGS)))
        .model
    )
    np.testing.assert_allclose(operator.apply(model), operator.apply(LOGS), atol=1e-6)
    assert error(model - BACKGROUND, LOGS - BACKGROUND) < (1e-4 if len(angles) == 3 else 0.9)


def test_attributes_and_their_spread_against_samples():
    model, matrix = np.log([[3000.0], [1500], [2000]]), 1e-4 * (np.eye(3) + 0.5)
    linear = ElasticAttributes().process(Result(model, covariance=matrix[..., None])).attributes
    assert [linear[name][0] for name in ("is", "vpvs", "lambda_rho", "mu_rho")] == pytest.approx(
        [3e6, 2, 18e12, 9e12]
    )
    samples = np.random.default_rng(0).multivariate_normal(model[:, 0], matrix, 20_000)[..., None]
    sampled = ElasticAttributes().process(replace(Result(model), samples=samples)).attributes
    for name in ElasticAttributes().names:
        assert linear[f"{name}_std"] == pytest.approx(sampled[f"{name}_std"], rel=0.03)
        assert sampled[f"{name}_p10"] < sampled[name] < sampled[f"{name}_p90"]
