"""The seismic model and its parameters, against closed forms and other libraries."""

import numpy as np
import pylops
import pytest
from pylops.avo.avo import zoeppritz_element

from invframe import InputError, Result
from invframe.operators import LinearModel
from invframe.seismic import Channel, Parameter, SeismicModel
from invframe.seismic.parameters import Parameters
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

UPPER = np.array([3000.0, 1500.0, 2300.0])
LOWER = UPPER * [1.02, 1.03, 0.99]
SAMPLING = Sampling(1.0, 0.002, 40)
POROSITY = Parameter("porosity", transform="logit", limits=(0.0, 0.4))


def coefficients(model, channels):
    """The reflection coefficient of the one interface, in each channel."""
    model = model.for_channels(channels)
    upper, lower = (
        model.parameters.of_elastic(np.log(rock)[:, None], False) for rock in (UPPER, LOWER)
    )
    angles = np.array([[channel.angle] for channel in channels], float)
    return model.reflectivity(angles, (upper + lower) / 2).apply(lower - upper)[:, 0]


@pytest.mark.parametrize("unknowns", [None, ["ip", "is", "density"], ["ip", "vpvs", "density"]])
def test_pp_and_ps_agree_with_zoeppritz_in_any_unknowns(unknowns):
    channels = [Channel(10), Channel(25, "ps"), Channel(30), Channel(15, "ps")]
    exact = [
        zoeppritz_element(*UPPER, *LOWER, channel.angle, {"pp": "PdPu", "ps": "PdSu"}[channel.mode])
        for channel in channels
    ]
    found = coefficients(SeismicModel(unknowns=unknowns), channels)
    np.testing.assert_allclose(found, np.ravel(exact).real, atol=3e-4)


def test_a_rise_in_vs_alone_gives_a_negative_converted_wave():
    model = SeismicModel().for_channels([Channel(20, "ps")])
    weights = model.reflectivity(np.array([[20.0]]), np.log(UPPER)[:, None]).coefficients
    assert weights[0, 1, 0] < 0


def test_a_subclass_can_weigh_each_channel_by_its_azimuth():
    class Fractured(SeismicModel):
        unknowns = ("ip", Parameter("gradient"))

        def weights(self, channel, angles, background):
            across = np.cos(np.radians(channel.azimuth)) ** 2
            return np.stack([0.5 + 0 * angles, across * np.sin(np.radians(angles)) ** 2], axis=-2)

    model = Fractured().for_channels([Channel(30, azimuth=0), Channel(30, azimuth=90)])
    reflectivity = model.reflectivity(np.full((2, 1), 30.0), np.zeros((2, 1)))
    np.testing.assert_allclose(
        reflectivity.coefficients[..., 0], [[0.5, 0.25], [0.5, 0]], atol=1e-12
    )


class Delayed(SeismicModel):
    def filter(self, channel, sampling):
        return np.eye(len(sampling.model_times), k=-3) if channel.mode == "ps" else None


def test_a_filter_acts_on_its_own_channel_and_has_the_right_adjoint():
    channels = [Channel(10), Channel(20, "ps")]
    samples = len(SAMPLING.model_times)
    generator = np.random.default_rng(0)
    backgrounds = np.log(UPPER)[:, None] + 0.05 * generator.standard_normal((4, 3, samples))
    angles = np.repeat([[10.0], [20.0]], samples, axis=1)
    wavelets = [Wavelet.ricker(40, 0.002)] * 2
    earth = np.zeros((4, 3, samples))
    earth[:, :, samples // 2 :] = 0.1
    data = []
    for kind in (SeismicModel, Delayed):
        model = kind().for_channels(channels)
        typical = model.reflectivity(angles, backgrounds[0])
        operator = model.operator(
            wavelets, model.by_location(typical, angles, backgrounds), SAMPLING
        )
        data.append(LinearModel(operator).predict(earth))
        assert pylops.utils.dottest(model.operator(wavelets, typical, SAMPLING), rtol=1e-5)
    plain, delayed = data
    np.testing.assert_allclose(delayed[:, 0], plain[:, 0], atol=1e-7)
    np.testing.assert_allclose(delayed[:, 1, 3:], plain[:, 1, :-3], atol=1e-7)


def test_a_filters_gain_is_that_of_its_transfer_function():
    class Difference(SeismicModel):
        def filter(self, channel, sampling):
            return pylops.FirstDerivative(len(sampling.model_times), kind="forward")

    hertz = np.array([10.0, 50.0, 125.0])
    gains = Difference().for_channels([Channel(0)]).filter_gains(SAMPLING, hertz)
    np.testing.assert_allclose(gains[0], 2 * np.sin(np.pi * hertz * 0.002), rtol=1e-6)


@pytest.mark.parametrize(
    "parameter", [POROSITY, Parameter("clay", transform="log"), Parameter("delta")]
)
def test_a_transform_has_its_inverse_and_its_slope(parameter):
    values = np.array([0.05, 0.2, 0.35])
    row = parameter.to_row(values)
    np.testing.assert_allclose(parameter.from_row(row), values)
    difference = (parameter.from_row(row + 1e-6) - parameter.from_row(row - 1e-6)) / 2e-6
    np.testing.assert_allclose(parameter.slope(row), difference, rtol=1e-6)


def test_a_standard_deviation_is_in_the_parameters_own_unit():
    parameters = Parameters.of(["ip", POROSITY])
    model = np.array([[np.log(6e6)], [0.0]])
    found = parameters.attributes(Result(model, std=np.full((2, 1), 0.1)), ["ip", "porosity"])
    assert found["porosity"] == pytest.approx(0.2)
    assert found["porosity_std"] == pytest.approx(0.01)
    assert found["ip_std"] == pytest.approx(6e5)


def test_limits_follow_the_rows():
    parameters = Parameters.of(["ip", "is", Parameter("delta", limits=(-0.2, 0.3))])
    model = np.array([[np.log(6e6)] * 2, [np.log(3e6), np.log(9e6)], [0.1, 0.5]])
    ip, shear, delta = parameters.possible(model)
    np.testing.assert_allclose(np.exp(ip), 6e6)
    assert np.exp(ip - shear) == pytest.approx([2, 1.02 * np.sqrt(4 / 3)])
    assert delta.tolist() == [0.1, 0.3]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SeismicModel(unknowns=["ip", "is"]).for_channels([Channel(9, "ps")]), "PS refl"),
        (lambda: SeismicModel(unknowns=["vp", "phi"]).for_channels([Channel(9)]), "a Parameter"),
        (lambda: SeismicModel("fati").for_channels([Channel(9)]), "Did you mean 'fatti'"),
        (lambda: SeismicModel(lambda angle, vs_vp: [1, 1]).for_channels([Channel(9)]), "2 weights"),
        (lambda: SeismicModel(unknowns=["vp", "density", "ip"]).for_channels([]), "independent"),
        (lambda: Parameter("residual"), "cannot be called"),
        (lambda: Parameter("../porosity"), "cannot be called"),
        (lambda: Parameter("porosity", transform="logit"), "needs both limits"),
        (lambda: Channel(10, mode="sp"), "'pp' or 'ps'"),
    ],
)
def test_a_model_that_cannot_work_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_realisations_give_a_parameters_percentiles():
    rows = np.random.default_rng(0).standard_normal((4000, 1, 1))
    result = Result(np.zeros((1, 1)), samples=rows)
    found = Parameters.of([POROSITY]).attributes(result, ["porosity"])
    assert found["porosity_p10"] == pytest.approx(0.4 / (1 + np.exp(1.2816)), rel=0.05)
    assert found["porosity_p90"] == pytest.approx(0.4 / (1 + np.exp(-1.2816)), rel=0.05)
