"""The arrays that an inversion takes and returns, and those that it refuses."""

import pickle

import numpy as np
import pytest

from invframe import InputError, Inversion, Result, Wavelet
from invframe.objectives import L1, L2, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import IRLS, JDE, Direct, Optimizer, SignGradient
from invframe.postprocessors import ElasticAttributes
from invframe.priors import Bounds, Gaussian
from invframe.synthetic import make_logs

OPERATOR = seismic_operator(Wavelet.ricker(30, 0.004), AVO([5, 15, 25, 35], 20))
PRIOR = Gaussian.default(make_logs(20, 0.004), 0.004)
DATA = 0.03 * np.random.default_rng(0).standard_normal((2, 5, 4, 20)).astype("f4")


def test_leading_axes_xarray_and_pickling():
    inversion = Inversion(
        OPERATOR,
        Misfit(L2(), weights=100),
        Direct(samples=3),
        PRIOR,
        postprocessors=[ElasticAttributes()],
    )
    result = pickle.loads(pickle.dumps(inversion.run(DATA)))
    assert result.model.shape == (2, 5, 3, 20)
    assert result.model.dtype == np.float32
    np.testing.assert_allclose(result.predicted[1, 2], OPERATOR @ result.model[1, 2], atol=1e-5)
    dataset = result.to_xarray()
    assert dataset["model"].dims[-2:] == ("property", "time")
    assert dataset["samples"].shape == (3, 2, 5, 3, 20)
    np.testing.assert_allclose(dataset["ip"], np.exp(result.model[:, :, 0] + result.model[:, :, 2]))


def test_history_and_callback():
    seen = []
    inversion = Inversion(OPERATOR, Misfit(L1(), weights=100), IRLS(iterations=5), PRIOR)
    result = inversion.run(DATA, callback=seen.append)
    assert result.history.shape == (5, 2, 5)
    assert [progress.iteration for progress in seen] == [1, 2, 3, 4, 5]
    assert {progress.total for progress in seen} == {10}
    np.testing.assert_allclose(seen[-1].values, result.history[-1].ravel())


def test_flat_data_as_pylops_takes_them():
    inversion = Inversion(OPERATOR, Misfit(L1()), SignGradient(iterations=3))
    flat = inversion.run(DATA[0, 0].ravel(), PRIOR.mean.ravel())
    np.testing.assert_array_equal(flat.model, inversion.run(DATA[0, 0], PRIOR.mean).model)
    assert flat.predicted.shape == (80,)


def test_a_function_on_many_locations():
    data = [[1.0, 2], [0, -1], [3, 0.5]]
    optimizer = JDE(population=12, generations=100)
    result = Inversion(np.sinh, Misfit(L2()), optimizer, Bounds([-2, -2], [2, 2])).run(data)
    np.testing.assert_allclose(result.model, np.arcsinh(data), atol=1e-4)


@pytest.mark.parametrize(
    ("data", "start", "words"),
    [
        (DATA[..., :19], None, "last axes"),
        (np.full((4, 20), np.inf), None, "infinity"),
        (DATA, np.zeros(7), "The start has shape"),
    ],
)
def test_bad_arrays_are_refused(data, start, words):
    with pytest.raises(InputError, match=words):
        Inversion(OPERATOR, Misfit(L2()), Direct(), PRIOR).run(data, start)


def test_two_priors_cannot_both_give_a_mean():
    with pytest.raises(InputError, match="both supply"):
        Inversion(OPERATOR, Misfit(L2()), Direct(), [PRIOR, PRIOR]).run(DATA)


def test_a_model_of_nan_has_not_converged():
    class Diverging(Optimizer):
        def solve(self, problem):
            return Result(problem.start * np.nan)

    assert not Inversion(OPERATOR, Misfit(L2()), Diverging()).run(DATA[0, 0]).converged


def test_an_optimizer_that_drops_the_axis_of_locations_is_found_out():
    class Forgetful(Optimizer):
        def solve(self, problem):
            return Result(problem.start[0])

    with pytest.raises(InputError, match="first axis counts locations"):
        Inversion(OPERATOR, Misfit(L2()), Forgetful()).run(DATA)
