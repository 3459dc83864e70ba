"""Each method does what it is for, on data that another generator made."""

import numpy as np
import pytest
from layer_cake import LayerCake
from volumes import rms, volume

TWO_TRACES = {"seismic.crosslines": [11, 12]}


@pytest.fixture(scope="module")
def cake(tmp_path_factory):
    return LayerCake(tmp_path_factory.mktemp("cake"))


@pytest.fixture(scope="module")
def smooth(cake):
    return cake.invert("bayesian")


def kurtosis_of_the_jumps(model):
    jumps = np.diff(model[:, 0] + model[:, 2])
    return np.mean(jumps**4) / np.mean(jumps**2) ** 2


@pytest.mark.parametrize("name", ["blocky", "structural"])
def test_it_beats_bayesian_on_blocky_rock(name, cake, smooth):
    assert cake.error(cake.invert(name)) < 0.7 * cake.error(smooth)


def test_sparse_gives_a_spiky_reflectivity_and_a_better_impedance(cake, smooth):
    model = cake.invert("sparse")
    assert kurtosis_of_the_jumps(model) > 2 * kurtosis_of_the_jumps(smooth)
    assert cake.error(model) < 0.95 * cake.error(smooth)


def test_structural_gains_from_its_neighbours(tmp_path):
    noisy = LayerCake(tmp_path, noise=0.7)
    alone = noisy.invert("structural", {"inversion.lateral": False})
    assert noisy.error(noisy.invert("structural")) < 0.8 * noisy.error(alone)


def test_least_squares_trades_the_fit_for_smoothness(cake):
    roughness = []
    residuals = []
    for smoothness in (0.5, 200):
        settings = {"inversion.options.smoothness": smoothness, "output.residual": True}
        roughness.append(rms(np.diff(cake.invert("least-squares", settings))))
        residuals.append(rms(volume(cake.output, "residual_8")))
    assert roughness[1] < 0.8 * roughness[0]
    assert residuals[1] > 1.2 * residuals[0]


def test_zoeppritz_beats_bayesian_at_the_wide_angles_of_strong_contrasts(tmp_path):
    strong = LayerCake(tmp_path, angles=(5, 15, 25, 35, 42), contrast=0.1, noise=0.02)
    # Estimated wavelets would take up the mean of what the linear form misses.
    known = {
        "seismic.wavelet": "ricker.txt",
        "calibration": {"rescale_wavelets": False, "signal_to_noise": 30},
        "inversion.lateral": False,
    }
    linear, exact = (strong.invert(name, known) for name in ("bayesian", "zoeppritz"))
    for weights in np.eye(3):
        assert strong.error(exact, weights) < 0.93 * strong.error(linear, weights)


def test_robust_misfits_resist_spikes_that_nothing_else_removes(tmp_path):
    spiky = LayerCake(tmp_path, spike_rate=0.04, seed=1)
    raw = {"inversion.despike": False, "inversion.lateral": False}
    errors = {
        name: spiky.error(spiky.invert(name, raw))
        for name in ("bayesian", "irls", "sign-gradient", "robust")
    }
    assert max(errors["irls"], errors["sign-gradient"]) < 0.8 * errors["bayesian"]
    assert errors["robust"] < 0.97 * errors["bayesian"]


@pytest.mark.parametrize("name", ["jde", "hybrid-de"])
def test_an_ensembles_range_holds_the_truth(name, cake):
    cake.invert(name, TWO_TRACES | {"inversion.options.realisations": 20})
    truth = np.exp(cake.truth[10:12, 0] + cake.truth[10:12, 2])
    inside = (volume(cake.output, "ip_p10") < truth) & (truth < volume(cake.output, "ip_p90"))
    assert 0.6 < inside.mean() < 0.97


@pytest.mark.parametrize("name", ["jde", "hybrid-de"])
def test_an_evolution_keeps_to_bounds_that_the_data_push_against(name, cake):
    options = {"inversion.options": {"realisations": 4, "bounds": [0.03, 0.2, 0.1]}}
    outputs = {"output.background": True, "output.realisations": 1}
    cake.invert(name, TWO_TRACES | options | outputs)
    departure = np.abs(volume(cake.output, "vp_r001") / volume(cake.output, "background_vp") - 1)
    assert departure.max() == pytest.approx(0.03, abs=0.002)
