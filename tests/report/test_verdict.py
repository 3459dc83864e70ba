"""The verdict follows from the scores, the ties and the warnings, and contradicts none."""

from dataclasses import replace

import numpy as np
import pytest
from one_well import calibrated, site

from invframe import Note
from invframe.calibration import WellScore
from invframe.calibration.noise.interval import IntervalModel
from invframe.report.verdict import verdict_of
from invframe.result import Z80


@pytest.fixture(scope="module")
def calibration():
    return calibrated([site(0)])


def judged(calibration, errors=(0.5, 0.5, 0.5), warnings=(), std=0.5, shear=True, **check):
    """With logs of unit spread about the background, of which the model leaves `errors`."""
    logs = np.random.default_rng(0).standard_normal((3, 2000))
    measured = np.ones(logs.shape, bool)
    measured[1] = shear
    model = logs * (1 - np.array(errors)[:, None])
    score = WellScore(
        name="W0",
        times=np.arange(2000),
        logs=logs,
        measured=measured,
        model=model,
        background=np.zeros_like(logs),
        std=np.full_like(logs, std),
    )
    (tie,) = calibration.ties
    tie = replace(tie, check=replace(tie.check, **check))
    return verdict_of(
        calibration=replace(calibration, ties=(tie,)),
        scores=[score],
        are_blind=True,
        warnings=warnings,
        given_background=False,
        residual=0.1,
    )


def test_each_property_has_its_own_verdict(calibration):
    verdict = judged(calibration, errors=(0.3, 0.88, 1.1), std=1.1, chance=0.1)
    assert verdict.properties["vp"].error == pytest.approx(0.3)
    assert verdict.properties["vs"].rating == "fair"
    assert verdict.properties["density"].rating == "worse"
    assert "worse than the background for density" in verdict.text
    assert judged(calibration, shear=False).properties["vs"].rating == "unchecked"


def test_harm_to_shear_lowers_the_rating_and_harm_to_density_does_not(calibration):
    shear = judged(calibration, errors=(0.3, 1.1, 0.3), std=1.5, chance=0.1)
    assert shear.rating == "fair"
    assert "Check the seismic's angles" in shear.text
    density = judged(calibration, errors=(0.1, 0.3, 1.05), std=1.5, chance=0.1)
    assert density.properties["density"].rating == "worse"
    assert density.rating == "good"


def test_an_error_is_credited_only_beyond_chance(calibration):
    assert judged(calibration, (0.7,) * 3, std=0.7, chance=0.0).rating == "good"
    lucky = judged(calibration, (0.7,) * 3, std=0.7, correlation=0.9, chance=0.75)
    # Chance explains (0.75 / 0.9)² of the 51% of the variance that the model does.
    credited = 0.7 / np.sqrt(1 - 0.51 * (0.75 / 0.9) ** 2)
    assert lucky.properties["vp"].credited_error == pytest.approx(credited)
    assert lucky.rating == "fair"
    by_chance = judged(calibration, probability=0.2)
    assert by_chance.rating == "poor"
    assert "adds much" not in by_chance.text


@pytest.mark.parametrize("ceiling", ["good", "fair", "poor"])
def test_no_rating_is_above_a_warning_s_ceiling(calibration, ceiling):
    verdict = judged(calibration, warnings=[Note.warning("wavelets", "Hm.", ceiling)])
    assert verdict.rating == ceiling
    assert {own.rating for own in verdict.properties.values()} == {ceiling}
    assert ("but for the warnings (wavelets)" in verdict.text) == (ceiling != "good")


def test_coverage_is_measured_and_a_narrow_interval_is_called_so(calibration):
    assert judged(calibration).properties["vp"].coverage == pytest.approx(0.8, abs=0.02)
    narrow = judged(calibration, std=0.2)
    assert narrow.rating == "fair"
    assert "too narrow" in narrow.text


def test_the_interval_holds_80_percent_of_errors_that_are_not_gaussian():
    errors = np.random.default_rng(0).standard_t(3, (1, 50_000))
    (factor,) = IntervalModel.fit(0.0, errors, interval=0.002).factors
    assert np.mean(np.abs(errors) < Z80 * errors.std()) > 0.85
    assert np.mean(np.abs(errors) < Z80 * factor * errors.std()) == pytest.approx(0.8, abs=0.01)


def test_the_wavelets_error_widens_the_interval_where_the_contrast_is():
    model = np.zeros((1, 1, 200))
    model[..., 80:120] = 0.3
    posterior = np.full((1, 1, 1, 200), 0.01**2)
    interval_model = IntervalModel(wavelet_error=0.2, factors=np.ones(1))
    widened = interval_model.covariance(
        posterior, model, background=np.zeros_like(model), interval=0.002
    )
    np.testing.assert_allclose(np.sqrt(widened[0, 0, 0, [10, 100]]), [0.01, np.hypot(0.01, 0.06)])
