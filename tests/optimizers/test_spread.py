"""The standard deviation is each location's own, or the result says that it is not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from invframe import Inversion, PairingError, Wavelet
from invframe.covariance import SeparableCovariance
from invframe.linalg import posterior
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import AVO, Derivative, seismic_operator
from invframe.optimizers import DCAADMM, Direct, Ensemble
from invframe.priors import Bounds, Gaussian
from invframe.synthetic import make_logs

SAMPLES = 12
WAVELET = Wavelet.ricker(40, 0.004)
ANGLES = [5, 20, 35]
OPERATOR = seismic_operator(WAVELET, AVO(ANGLES, SAMPLES))
MATRIX = OPERATOR.todense()
PRIOR = Gaussian.default(make_logs(SAMPLES, 0.004).astype(float), 0.004)
PRECISION = np.linalg.inv(PRIOR.covariance.dense())
COUNT = 9
DATA = np.zeros((COUNT, 3, SAMPLES))
RANDOM = np.random.default_rng(0)
LEVELS = np.geomspace(1, 1e4, COUNT)[:, None, None]
MASKS = RANDOM.random((2, *DATA.shape)) < 0.6


def true_std(squared_weights, others=PRECISION):
    squares = np.broadcast_to(squared_weights, DATA.shape).reshape(COUNT, -1)
    variances = [np.diag(np.linalg.inv(MATRIX.T * row @ MATRIX + others)) for row in squares]
    return np.sqrt(variances).reshape(DATA.shape)


@pytest.mark.parametrize(
    "weights",
    [LEVELS, LEVELS * [[1], [2], [0]], LEVELS * RANDOM.uniform(0.1, 1, DATA.shape)],
    ids=["a level", "a level and a pattern", "every sample"],
)
def test_each_location_s_own_weights(weights):
    result = Inversion(OPERATOR, Misfit(L2(), weights), Direct(), PRIOR).run(DATA)
    assert_allclose(result.std, true_std(weights**2), rtol=1e-6)
    assert not result.notes


def test_a_level_of_noise_is_exact_for_any_number_of_locations(monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_EXACT", 0)
    objective = Misfit(L2(), LEVELS) + 50 * Penalty(L2())
    result = Inversion(OPERATOR, objective, Direct()).run(DATA)
    assert_allclose(result.std, true_std(LEVELS**2, 50 * np.eye(3 * SAMPLES)), rtol=1e-6)


def test_each_misfit_s_own_mask():
    objective = Misfit(L2(), 30, mask=MASKS[0]) + 2 * Misfit(L2(), 200, mask=MASKS[1])
    result = Inversion(OPERATOR, objective, Direct(), PRIOR).run(DATA)
    assert_allclose(result.std, true_std(30**2 * MASKS[0] + 2 * 200**2 * MASKS[1]), rtol=1e-6)


def test_an_approximate_one_says_so_and_follows_each_misfit_s_angles():
    near = np.zeros(DATA.shape, bool)
    near[:, 0] = True
    far = ~near
    far[::2] = False
    objective = Misfit(L2(), 30, mask=near) + Misfit(L2(), 200, mask=far)
    result = Inversion(OPERATOR, objective, Direct(groups=0), PRIOR).run(DATA)
    assert_allclose(result.std, true_std(30**2 * near + 200**2 * far), rtol=1e-6)
    (note,) = result.notes
    assert note.subject == "std"
    assert "approximate" in repr(result)


def test_too_many_distinct_locations_are_approximate(monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_EXACT", 0)
    misfit = Misfit(L2(), 30, mask=MASKS[0])
    assert Inversion(OPERATOR, misfit, Direct(), PRIOR).run(DATA).notes
    assert not Inversion(OPERATOR, misfit, Direct(groups=COUNT), PRIOR).run(DATA).notes


@pytest.mark.parametrize("gaps", [False, True])
def test_an_ensemble_has_the_spread_of_the_posterior_with_penalties(gaps):
    noise = SeparableCovariance(1e-4 * (np.eye(3) + 2), 0.9 ** np.arange(SAMPLES))
    misfit = Misfit(L2(), covariance=noise, mask=MASKS[0, 0] if gaps else None)
    objective = misfit + 3e3 * Penalty(L2(), Derivative((3, SAMPLES)), reference=PRIOR.mean)
    exact = Inversion(OPERATOR, objective, Direct(), PRIOR).run(DATA[0])
    ensemble = Inversion(OPERATOR, objective, Ensemble(Direct(), 4000), PRIOR).run(DATA[0])
    assert_allclose(ensemble.std, exact.std, rtol=0.05)
    assert np.abs((ensemble.model - exact.model) / exact.std).max() < 0.08
    assert not ensemble.notes


def test_an_ensemble_refuses_other_penalties_and_says_when_it_is_approximate():
    ensemble = Ensemble(DCAADMM(), 3)
    with pytest.raises(PairingError, match="only from L2 penalties"):
        Inversion(OPERATOR, Misfit(L2()) + Penalty(L1()), ensemble, PRIOR).run(DATA[0])
    bounded = Inversion(OPERATOR, Misfit(L2()), ensemble, [PRIOR, Bounds.around(PRIOR.mean)])
    assert "approximate" in bounded.run(DATA[0]).notes[0]
