from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from invframe.spectra import cosine_transform
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.metrics import brier_score_loss, confusion_matrix, roc_auc_score

from invframe import InputError, Inversion, Result, Wavelet
from invframe.covariance import SeparableCovariance, SpectralCovariance
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, LinearModel, seismic_operator
from invframe.optimizers import Direct
from invframe.postprocessors import FaciesProbabilities, FaciesScore, FaciesStatistics, Resolution
from invframe.postprocessors.facies.kernel import probabilities_of
from invframe.priors import Gaussian

INTERVAL = 0.002
SAMPLES = 150
CODES = np.array([1, 2, 7])
TRANSITIONS = np.array([[0.9, 0.08, 0.02], [0.12, 0.88, 0.0], [0.0, 0.15, 0.85]])
CONTRASTS = np.array([[0, 0, 0], [0.1, 0.2, -0.04], [-0.08, 0.2, -0.1]])
LEVEL = np.log([3000, 1500, 2300])[:, None]


def earths(count, seed):
    """Logs and their facies, from a Markov chain whose first 50 steps are dropped."""
    generator = np.random.default_rng(seed)
    places = np.zeros((count, SAMPLES + 50), int)
    for time in range(1, places.shape[1]):
        limits = TRANSITIONS[places[:, time - 1]].cumsum(axis=1)
        places[:, time] = (generator.random((count, 1)) > limits).sum(axis=1)
    places = places[:, 50:]
    texture = 0.02 * generator.standard_normal((count, 3, SAMPLES))
    return LEVEL + CONTRASTS[places].swapaxes(1, 2) + texture, CODES[places]


def test_the_chain_has_the_marginals_of_all_sequences():
    kinds = 3
    samples = 7
    reach = samples - 1
    generator = np.random.default_rng(0)
    evidence = generator.standard_normal((kinds, samples))
    contrasts = generator.standard_normal(kinds)
    lags = np.arange(-reach, reach + 1)
    coupling = np.multiply.outer(np.outer(contrasts, contrasts), np.exp(-(lags**2) / 4))
    steps = np.log(np.vstack([0.2 + 0.4 * np.eye(kinds), [0.5, 0.3, 0.2]]))

    times = np.arange(samples)
    sequences = np.array(list(product(range(kinds), repeat=samples)))
    pairs = coupling[sequences[:, :, None], sequences[:, None], reach + times[:, None] - times]
    logarithms = evidence[sequences, times].sum(axis=1) - pairs.sum(axis=(1, 2)) / 2
    logarithms += steps[-1, sequences[:, 0]] + steps[sequences[:, :-1], sequences[:, 1:]].sum(1)
    weights = np.exp(logarithms) / np.exp(logarithms).sum()
    exact = np.array([weights @ (sequences == kind) for kind in range(kinds)])

    drawn = probabilities_of(
        evidence=evidence.astype(np.float32),
        weights=np.ones(samples, np.float32),
        coupling=coupling.astype(np.float32),
        steps=steps,
        seed=np.array([12345], np.uint64),
        sweeps=200_000,
    )
    np.testing.assert_allclose(drawn, exact, atol=0.02)


def test_the_statistics_are_those_that_made_the_wells():
    logs, facies = earths(100, seed=1)
    facies = facies.astype(float)
    facies[:, :10] = np.nan
    statistics = FaciesStatistics.of(logs, facies, INTERVAL)
    assert statistics.codes.tolist() == CODES.tolist()
    np.testing.assert_allclose(statistics.transitions, TRANSITIONS, atol=0.025)
    np.testing.assert_allclose(statistics.contrasts - statistics.contrasts[0], CONTRASTS, atol=3e-3)
    np.testing.assert_allclose(np.diagonal(statistics.texture.mean(axis=0)), 0.02**2, rtol=0.1)
    assert statistics.logged.tolist() == [False] * 10 + [True] * (SAMPLES - 10)


@pytest.fixture(scope="module")
def case():
    logs, logged = earths(30, seed=2)
    truth, facies = earths(24, seed=3)
    background = logs.mean(axis=(0, 2))[:, None] * np.ones(SAMPLES)
    cosines = cosine_transform(logs - background)
    prior = SpectralCovariance(np.einsum("waf,wbf->fab", cosines, cosines) / len(logs))
    wavelets = [Wavelet.ricker(30, INTERVAL)] * 3
    operator = seismic_operator(wavelets, AVO([5, 20, 35], SAMPLES, 0.5), margin=0)
    data = LinearModel(operator).predict(truth)
    level = data.std() / 3
    data += level * np.random.default_rng(4).standard_normal(data.shape)
    noise = SeparableCovariance(level**2 * np.eye(3), np.eye(SAMPLES)[0])
    step = FaciesProbabilities(
        FaciesStatistics.of(logs, logged, INTERVAL),
        Resolution.of(operator, noise, prior, INTERVAL),
        background,
        sweeps=4000,
    )
    misfit = Misfit(L2(), covariance=noise)
    gaussian = Gaussian(background, prior)
    result = Inversion(operator, misfit, Direct(), gaussian, postprocessors=[step]).run(data)
    return step, result, facies


def stated(result):
    return np.array([result.attributes[f"facies_{code}"] for code in CODES])


def test_it_is_calibrated_and_beats_a_classifier_that_knows_the_truth(case):
    _, result, facies = case
    np.testing.assert_allclose(stated(result).sum(axis=0), 1, atol=1e-5)
    assert (result.attributes["facies"] == CODES[stated(result).argmax(axis=0)]).all()
    score = FaciesScore(CODES, stated(result).reshape(3, -1), facies.ravel())
    samples = result.model.swapaxes(1, 2).reshape(-1, 3)
    samples = (samples - samples.mean(axis=0)) / samples.std(axis=0)
    classifier = QuadraticDiscriminantAnalysis(tol=1e-9).fit(samples, facies.ravel())
    plain = FaciesScore(CODES, classifier.predict_proba(samples).T, facies.ravel())
    assert score.skill > plain.skill + 0.05
    assert score.miscalibration < 0.04


def test_a_location_keeps_its_draws(case):
    step, result, _ = case
    alone = replace(step, locations=np.array([5])).process(Result(result.model[5:6]))
    np.testing.assert_allclose(stated(alone)[:, 0], stated(result)[:, 5], atol=1e-6)


def test_unseen_samples_keep_the_proportions(case):
    step, result, _ = case
    half = replace(step, seen=np.arange(SAMPLES) < 75).process(Result(result.model[:1]))
    np.testing.assert_allclose(stated(half)[:, 0, 100], step.statistics.proportions, rtol=1e-6)


def test_a_model_of_another_shape_is_refused(case):
    step, result, _ = case
    with pytest.raises(InputError, match="models of shape"):
        step.process(Result(result.model[..., :-1]))


def test_the_score_agrees_with_scikit_learn():
    generator = np.random.default_rng(5)
    probabilities = generator.dirichlet([1, 2, 0.5], 500)
    logged = np.array([generator.choice(CODES, p=own) for own in probabilities])
    score = FaciesScore(CODES, probabilities.T, logged)

    def brier(values):
        return sum(brier_score_loss(logged == c, values[:, k]) for k, c in enumerate(CODES))

    proportions = np.tile([np.mean(logged == code) for code in CODES], (500, 1))
    assert score.skill == pytest.approx(1 - brier(probabilities) / brier(proportions))
    assert (score.confusion == confusion_matrix(logged, CODES[probabilities.argmax(axis=1)])).all()
    pair = logged != 2
    odds = probabilities[pair, 0] / probabilities[pair, 2]
    assert score.separation(1, 7) == pytest.approx(roc_auc_score(logged[pair] == 1, odds), abs=1e-3)
