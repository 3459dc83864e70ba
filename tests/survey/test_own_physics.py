"""Methods whose operator is not the survey's own, as a researcher writes them."""

from dataclasses import replace

import numpy as np
import pylops
import pytest
from volumes import QUICK, difference, rms, volume

from invframe import InputError, Inversion, Result
from invframe.covariance import SpectralCovariance
from invframe.methods import method
from invframe.objectives import L2
from invframe.operators import AVO, LinearModel, Transformed
from invframe.optimizers import Direct, GaussNewton
from invframe.priors import Gaussian
from invframe.properties import vs_over_vp
from invframe.seismic import SeismicModel
from invframe.survey import Survey, load_project, run_project
from invframe.survey.demo import score_demo

TO_IMPEDANCES = np.array([[1.0, 0, 1], [0, 1, 1], [0, 0, 1]])


def gaussian(setup, operator, prior=None):
    optimizer = Direct(std=False, tolerance=1e-3, groups=0)
    return setup.run(Inversion(operator, setup.misfit(L2()), optimizer, prior or setup.prior()))


def plain(setup):
    return setup.with_uncertainty(gaussian(setup, setup.operator()))


def fatti_operator(setup):
    calibration = setup.calibration
    typical = AVO(calibration.angles, setup.background.shape[-1], form="fatti")
    return setup.operator(typical.by_location(vs_over_vp(setup.background)))


@pytest.fixture(scope="module")
def setup(demo):
    survey = Survey(load_project(demo))
    tile = (slice(1, 2), slice(3, 7))
    return survey.setup(survey.calibrate(), survey.grid.block(tile)[0], survey.gathers(tile)[0])


@pytest.fixture(scope="module")
def reference(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    run_project(demo, plain, folder, settings=QUICK)
    return folder


def test_a_result_in_impedances_is_written_as_velocities(demo, reference, tmp_path):
    def fatti(setup):
        spectra = TO_IMPEDANCES @ setup.calibration.prior.spectra @ TO_IMPEDANCES.T
        prior = Gaussian(TO_IMPEDANCES @ setup.background, SpectralCovariance(spectra))
        return setup.with_uncertainty(gaussian(setup, fatti_operator(setup), prior))

    summary = run_project(demo, fatti, tmp_path, settings=QUICK)
    # Fatti's form is Aki and Richards' in other unknowns, so the posterior is the same.
    for name in ("vp", "vs", "density"):
        assert difference(tmp_path, reference, name) < 0.01
        spread = volume(tmp_path, f"{name}_std") / volume(reference, f"{name}_std")
        np.testing.assert_allclose(spread, 1, atol=0.1)
    assert not any("no rock has" in warning for warning in summary["warnings"])


def test_impedances_under_a_prior_of_velocities_are_refused(demo, tmp_path):
    def muddled(setup):
        return gaussian(setup, fatti_operator(setup))

    with pytest.raises(InputError, match="operator for ip, is, density, but its prior"):
        run_project(demo, muddled, tmp_path, settings=QUICK)


def test_rows_that_do_not_determine_the_surveys_are_refused(demo, tmp_path):
    def two_rows(setup):
        return Result((TO_IMPEDANCES @ setup.background)[..., :2, :], rows=("ip", "is"))

    with pytest.raises(InputError, match="give the method a seismic_model"):
        run_project(demo, two_rows, tmp_path, settings=QUICK)


def test_the_uncertainty_is_that_of_the_methods_operator(setup):
    calibration = replace(setup.calibration, interval_model=None, noise_map=None)
    setup = replace(setup, calibration=calibration, prior_scales=None, background_scales=None)
    weak = 0.1 * setup.operator(calibration.avo)
    found = setup.with_uncertainty(gaussian(setup, weak)).std[0]

    def dense(apply, shape):
        size = np.prod(shape)
        return apply(np.eye(size).reshape(size, *shape)).reshape(size, -1).T

    whitening = dense(calibration.noise.whiten, calibration.noise.shape)
    colouring = dense(calibration.prior.colour, calibration.prior.shape)
    whitened = whitening @ weak.todense() @ colouring
    inverse = np.linalg.inv(whitened.T @ whitened + np.eye(len(colouring)))
    exact = np.sqrt(np.diag(colouring @ inverse @ colouring.T)).reshape(found.shape)
    np.testing.assert_allclose(found, exact, rtol=0.03)
    assert found[0].mean() > 1.2 * plain(setup).std[0, 0].mean()


def test_the_uncertainty_of_an_unlike_function_is_refused(setup):
    result = gaussian(setup, 0.1 * setup.operator())
    told_only_its_data = Result(result.model, prediction=result.predicted)
    with pytest.raises(InputError, match="needs the Jacobian"):
        setup.with_uncertainty(told_only_its_data)


def ghost(samples, interval):
    """A receiver ghost 12 ms late, as a matrix."""
    return np.eye(samples) - 0.7 * np.eye(samples, k=-round(0.012 / interval))


class Ghosted(SeismicModel):
    def filter(self, channel, sampling):
        return ghost(len(sampling.model_times), sampling.interval)


@pytest.fixture
def ghosted(odd):
    interval = Survey(load_project(odd.project)).sampling.interval
    matrix = ghost(odd.load("near").traces.shape[-1], interval)
    odd.rewrite(lambda segy: replace(segy, traces=segy.traces @ matrix.T))
    return odd.project


def test_a_filter_in_the_seismic_model_is_not_counted_twice(ghosted, tmp_path):
    errors = {}
    for name, model in {"ignored": None, "known": Ghosted()}.items():
        function = method(seismic_model=model)(plain)
        summary = run_project(ghosted, function, tmp_path / name, settings=QUICK)
        errors[name] = score_demo(ghosted.parent, tmp_path / name)["error"]["ip"]
    assert errors["known"] < min(errors["ignored"] + 0.01, 0.6)
    assert not any("own operator" in warning for warning in summary["warnings"])


def test_a_filter_added_after_the_ties_is_named_as_a_fault(ghosted, tmp_path):
    def twice(setup):
        sampling = setup.calibration.sampling
        matrix = ghost(sampling.samples, sampling.interval)
        filters = pylops.BlockDiag([pylops.MatrixMult(matrix)] * setup.data.shape[-2])
        operator = filters @ setup.operator()
        operator.dimsd = setup.data.shape[-2:]
        return gaussian(setup, operator)

    summary = run_project(ghosted, twice, tmp_path, settings=QUICK)
    (warning,) = [text for text in summary["warnings"] if "own operator" in text]
    assert "SeismicModel" in warning
    assert summary["rating"] != "good"


def test_an_operator_by_location_can_be_transformed(setup):
    half = Transformed(
        setup.operator(),
        lambda halves: 2 * halves,
        derivative=lambda halves: 2 * pylops.Identity(halves.shape),
    )
    prior = Gaussian(setup.background / 2, SpectralCovariance(setup.calibration.prior.spectra / 4))
    result = setup.run(Inversion(half, setup.misfit(L2()), GaussNewton(tolerance=1e-4), prior))
    expected = gaussian(setup, setup.operator()).model
    assert rms(2 * result.model - expected) < 0.02 * rms(expected - setup.background)


@pytest.mark.parametrize("join", [pylops.BlockDiag, pylops.HStack])
def test_operators_by_location_can_be_joined(join, setup):
    operator = setup.operator()
    first, second = np.random.default_rng(0).standard_normal((2, *setup.background.shape))
    of_first, of_second = map(LinearModel(operator).predict, (first, second))
    joined = LinearModel(join([operator, 3 * operator]))
    models = np.stack([first, second], axis=1).reshape(len(first), *joined.model_shape)
    expected = of_first + 3 * of_second
    if join is pylops.BlockDiag:
        expected = np.stack([of_first, 3 * of_second], axis=1)
    data = joined.predict(models)
    np.testing.assert_allclose(data.ravel(), expected.ravel(), atol=1e-5 * rms(expected))
    assert np.vdot(data, data) == pytest.approx(np.vdot(models, joined.adjoint(data)), rel=1e-5)


WINDOW = {"top": "upper_horizon.txt", "base": "middle_horizon.txt"}


@pytest.mark.parametrize(
    ("traits", "settings"),
    [
        ({}, {}),
        ({"halo": 2}, {}),
        ({"halo": 2, "coupled": True}, {}),
        ({"segment": 80}, {}),
        ({}, {"seismic.window": WINDOW}),
        ({"halo": 1}, {"seismic.window": WINDOW}),
    ],
)
def test_the_synthetic_comes_from_the_methods_operator(traits, settings, demo, tmp_path):
    def scaled(setup, gain: float = 1.0):
        # A fixed model, so that the two runs differ by their operators alone.
        model = setup.background + 0.02 * np.sin(300 * setup.calibration.sampling.model_times)
        result = gaussian(setup, gain * setup.operator())
        return replace(result, model=model.astype(np.float32))

    settings = QUICK | settings | {"output.synthetic": True, "output.residual": True}
    for gain in (1.0, 0.5):
        options = {"inversion.options.gain": gain}
        folder = tmp_path / str(gain)
        run_project(
            demo, method(**traits)(scaled), folder, settings=settings | options, chunk_size=40
        )
    whole, half = (volume(tmp_path / gain, "synthetic_far") for gain in ("1.0", "0.5"))
    assert rms(half - whole / 2) < 0.03 * rms(whole)
    data = whole + volume(tmp_path / "1.0", "residual_far")
    assert rms(half + volume(tmp_path / "0.5", "residual_far") - data) < 1e-5 * rms(data)
