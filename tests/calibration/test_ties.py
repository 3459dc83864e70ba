"""Stretch, wavelets and the test against chance, where the truth is known."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from one_well import START, calibrated, rickers, site, wavelet_error
from scipy import stats

from invframe.calibration import Sampling, TieSettings
from invframe.calibration.ties.evidence import Quadratic
from invframe.calibration.ties.search import search
from invframe.calibration.ties.stretch import Freedom
from invframe.calibration.ties.window import tie_window
from invframe.signals.lags.walks import forward_backward
from invframe.synthetic import with_attenuation, with_varying_phase

TIMES = np.linspace(START, START + 0.8, 41)
SIMPLE = {"stretch": False, "varying_phase": False, "varying_spectrum": False}


def mistimed(own, errors):
    """The well as it would come if the correction that it needs were `errors`, at `TIMES`."""
    return own.stretched(TIMES - errors, -errors)


def test_a_stretched_well_has_its_values_at_the_stated_times():
    well = site(0).well
    ramp = replace(well, model=np.tile(well.times, (3, 1)), checkshots=np.array([1.4]))
    moved = ramp.stretched(np.array([1.2, 1.6]), np.array([0.002, 0.010]))
    inner = slice(50, -50)
    added = np.interp(moved.times, [1.2, 1.6], [0.002, 0.010])
    np.testing.assert_allclose(moved.model[0, inner], (moved.times - added)[inner], atol=1e-6)
    assert np.interp(moved.checkshots, moved.times, moved.model[0]) == pytest.approx(1.4)


def test_each_well_s_drift_is_recovered():
    drifts = [0.003 + 0.005 * np.sin(9 * TIMES + turn) for turn in (0, 2, 4)]
    sites = [mistimed(site(k), drift) for k, drift in enumerate(drifts)]
    found = calibrated(sites)
    for tie, drift in zip(found.ties, drifts, strict=True):
        misses = (tie.check.correction.at(TIMES) - drift)[2:-2]
        assert np.sqrt(np.mean(misses**2)) < 0.0006
        assert tie.correlation > 0.95
    assert "stretched by up to" in " ".join(found.notes)
    assert wavelet_error(found.wavelets, rickers()) < 0.15
    assert np.mean([tie.correlation for tie in calibrated(sites, stretch=False).ties]) < 0.9


def test_sound_wells_are_hardly_stretched_and_keep_simple_wavelets():
    found = calibrated([site(k).shifted(-0.006) for k in range(3)])
    assert [tie.shift for tie in found.ties] == pytest.approx([0.006] * 3, abs=0.0005)
    assert max(tie.check.correction.stretch for tie in found.ties) < 0.001
    assert not {"attenuation", "phase by frequency", "phase by angle"} & {*found.wavelet_departures}
    assert not found.warnings


def test_a_fixed_shift_stays_and_a_well_can_refuse_its_stretch():
    drift = 0.004 * np.sin(9 * TIMES)
    sites = [
        mistimed(site(0, shift=0.001), drift),
        mistimed(site(1, stretch=False), drift),
        site(2),
    ]
    fixed, stiff, _ = calibrated(sites).ties
    assert fixed.shift == 0.001
    assert fixed.check.correction.stretch > 0.002
    assert stiff.check.correction.stretch == 0
    for tie in calibrated(sites[1:], largest_shift=0.0).ties:
        assert not tie.check.correction.shifts.any()


@pytest.mark.parametrize("late", [-0.06, 0.045])
def test_a_wider_search_finds_a_large_shift(late):
    sites = [mistimed(site(0), np.full(len(TIMES), late)), site(1), site(2)]
    assert len(calibrated(sites).left_out) == 1
    far, *others = calibrated(sites, largest_shift=0.08).ties
    assert far.shift == pytest.approx(late, abs=0.002)
    assert [tie.shift for tie in others] == pytest.approx([0, 0], abs=0.002)


def test_a_wider_search_does_not_tie_the_logs_of_another_earth():
    sites = [site(0, logs_seed=5), site(1), site(2)]
    (failed,) = calibrated(sites, largest_shift=0.08).left_out
    assert failed.site.well.name == "W0"


def test_the_prior_is_looser_without_checkshots():
    knots = np.linspace(1, 3, 51)

    def spread(checkshots):
        freedom = Freedom(largest=0.024, fixed=None, stretch=True, checkshots=checkshots)
        patterns = freedom.patterns(knots, np.ones(len(knots)))
        np.testing.assert_allclose(patterns.mean(axis=1), 0, atol=1e-9)
        return np.sqrt((patterns**2).sum(axis=0).mean())

    dense = spread(knots)
    sparse = spread(knots[::25])
    none = spread(np.empty(0))
    assert 0.002 < dense < sparse < none


@pytest.mark.parametrize(
    ("true", "departure"),
    [
        (with_varying_phase(rickers()), "phase by angle"),
        (with_attenuation(rickers(), seconds=1.6), "attenuation"),
    ],
    ids=["phase", "attenuation"],
)
def test_wavelets_that_vary_are_found(true, departure):
    sites = [site(k, samples=800, wavelets=true) for k in range(3)]
    found = calibrated(sites)
    simple = calibrated(sites, **SIMPLE)
    assert departure in found.wavelet_departures
    for time in (0.1, 1.5):
        error = wavelet_error(found.wavelets, true, time)
        assert error < 0.2
        assert error < 0.6 * wavelet_error(simple.wavelets, true, time)


def test_one_short_well_does_no_worse_than_with_the_simple_model():
    free = []
    simple = []
    for seed in range(6):
        sites = [site(seed, samples=130, signal_to_noise=2)]
        free.append(wavelet_error(calibrated(sites).wavelets, rickers()))
        simple.append(wavelet_error(calibrated(sites, **SIMPLE).wavelets, rickers()))
    assert np.mean(free) < 1.1 * np.mean(simple)


def test_given_wavelets_keep_their_shape_while_wells_stretch():
    sites = [mistimed(site(k), 0.004 * np.sin(9 * TIMES + k)) for k in range(2)]
    found = calibrated(sites, wavelets=[own.scaled(-0.01) for own in rickers()])
    for ours, true in zip(found.wavelets, rickers(), strict=True):
        np.testing.assert_allclose(ours.amplitudes, true.amplitudes, rtol=0.06)
    assert min(tie.correlation for tie in found.ties) > 0.95


def test_a_well_that_does_not_tie_has_no_say():
    good = [site(k) for k in range(2)]
    bad = site(2, logs_seed=9)
    found = calibrated([*good, bad])
    assert [tie.site.well.name for tie in found.left_out] == ["W2"]
    assert "W2 does not tie" in found.warnings[-1]
    assert len(found.wells.logs) == len(found.residuals) == 2
    # Its seismic stays in the sample, and only its logs are gone.
    untied = calibrated([*good, replace(bad, tie="none")])
    np.testing.assert_allclose(found.noise_levels, untied.noise_levels)
    assert wavelet_error(found.wavelets, untied.wavelets) < 1e-6
    assert len(untied.wells.logs) == 3

    assert len(calibrated([*good, replace(bad, tie="trust")]).ties) == 3
    assert len(calibrated([*good, bad], check=False).ties) == 3


def test_if_no_well_ties_none_is_stretched_and_the_result_can_only_be_poor():
    found = calibrated([site(k, logs_seed=k + 20) for k in range(2)])
    assert [tie.check.correction.stretch for tie in found.ties] == [0, 0]
    assert {note.ceiling for note in found.warnings if "too poor" in note} == {"poor"}
    assert not any("cannot be told apart" in note for note in found.warnings)


def test_few_false_ties_pass_even_in_rock_of_a_few_strong_beds():
    settings = TieSettings()
    probabilities = []
    for seed in range(60):
        own = site(seed, samples=200, logs_seed=seed + 100)
        found = search(
            own,
            rickers(0),
            settings.phases(given=False, step=30),
            freedom=Freedom.of(own, settings),
            sampling=Sampling(START, 0.002, 200),
            high_cut=8.0,
        )
        probabilities.append(found.probability())
    assert np.count_nonzero(np.array(probabilities) < 0.005) <= 4
    assert 0.3 < np.median(probabilities) < 0.7


def test_a_warning_on_the_phase_advises_no_key_that_is_set():
    narrow = [own.attenuated(3.0, 50, dispersion=False) for own in rickers()]
    warnings = {}
    for name, keys, settings in [
        ("free", {}, {}),
        ("shift", {"shift": 0.0}, {}),
        ("phase", {}, {"phase": 30.0}),
    ]:
        sites = [
            site(seed, samples=150, wavelets=narrow, signal_to_noise=1.2, tie="trust", **keys)
            for seed in range(8)
        ]
        found = [note for own in sites for note in calibrated([own], **settings).warnings]
        warnings[name] = " ".join(note for note in found if note.subject == "wavelets")
    assert "phase_degrees, or the well's shift_ms" in warnings["free"]
    assert "set calibration.phase_degrees" in warnings["shift"]
    assert "shift_ms" not in warnings["shift"]
    assert not warnings["phase"]


def test_a_tie_s_window_follows_the_good_logs():
    well = site(0, samples=1000).well
    recorded = (0.0, 4.0)
    assert tie_window(well, (1.2, 2.2), recorded) == (1.2, 2.2)
    assert tie_window(well, (1.9, 2.1), recorded) == pytest.approx((1.7, 2.3), abs=0.001)
    assert tie_window(well, (1.9, 2.1), (0.0, 2.1)) == pytest.approx((1.5, 2.1), abs=0.001)
    measured = well.measured.copy()
    measured[2, well.times < 2.0] = False
    with_late_density = replace(well, measured=measured)
    assert tie_window(with_late_density, recorded, recorded) == pytest.approx((2, 3), abs=0.001)


def test_the_sum_over_walks_is_that_over_every_one():
    generator = np.random.default_rng(0)
    scores = generator.standard_normal((4, 1, 3))
    steps = generator.dirichlet(np.ones(3), size=3)
    shares = np.zeros((4, 3))
    for walk in product(range(3), repeat=4):
        moves = np.prod(steps[walk[:-1], walk[1:]]) / 3
        shares[range(4), walk] += moves * np.exp(scores[range(4), 0, walk].sum())
    evidence, found = forward_backward(scores, steps)
    assert evidence[0] == pytest.approx(np.log(shares[0].sum()), abs=1e-5)
    np.testing.assert_allclose(found[:, 0], shares / shares[0].sum(), atol=1e-5)


def test_the_evidence_and_the_folded_system_are_the_gaussian_s():
    generator = np.random.default_rng(1)
    matrix = generator.standard_normal((9, 5))
    data = generator.standard_normal(9)
    sizes = np.array([1.0, 0.5, 0.0, 2.0, 0.3])
    system = Quadratic(matrix.T @ matrix, matrix.T @ data)
    covariance = np.eye(9) + (matrix * sizes**2) @ matrix.T
    expected = (
        stats.multivariate_normal(cov=covariance).logpdf(data) - stats.norm.logpdf(data).sum()
    )
    assert system.evidence(sizes) == pytest.approx(expected)
    solution = sizes**2 * (matrix.T @ np.linalg.solve(covariance, data))
    np.testing.assert_allclose(system.without_last(sizes[3:]).solution(sizes[:3]), solution[:3])
    np.testing.assert_allclose(system.given(solution[:3]).solution(sizes[3:]), solution[3:])
