"""Whole runs on a line where the wavelet, the rock, the noise and the window all vary."""

import numpy as np
import pytest
from dipping_line import INTERVAL, START, DippingLine

from invframe import InputError
from invframe.io import SegyFile
from invframe.result import Z80

STATIONARY = {"calibration.varying_prior": False, "calibration.varying_noise": False}
WINDOW = {"seismic.window": {"top": "top.txt", "base": "base.txt", "above_ms": 20, "below_ms": 40}}
# At the default tolerance, rounding can give one location an iteration more or fewer.
CONVERGED = {"inversion.options.tolerance": 1e-4}
NOISY = np.s_[44:56, :, 230:]
CLEAN = np.s_[30:42, :, 230:]


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """No test may change its files."""
    return DippingLine(tmp_path_factory.mktemp("line"))


@pytest.fixture(scope="module")
def whole(line):
    return line.run(line.with_its_wavelet)


@pytest.fixture(scope="module")
def converged(line):
    return line.run(line.with_its_wavelet | CONVERGED)


@pytest.fixture(scope="module")
def stationary(line):
    return line.run(line.with_its_wavelet | STATIONARY)


def between(top, base, volumes):
    samples = volumes.first + np.arange(volumes.model.shape[-1])
    traces = len(volumes.model)
    inside = (samples >= top[:traces, None]) & (samples <= base[:traces, None])
    return np.broadcast_to(inside[:, None], volumes.model.shape)


def test_the_spread_follows_the_layers(line, whole, stationary):
    loud = between(line.top, line.base, whole)
    assert whole.summary["variation"]["spread_trust"] >= 0.8
    assert whole.std[loud].mean() > 1.6 * whole.std[~loud].mean()
    assert stationary.coverage(loud) < 0.65
    assert 0.72 < whole.coverage(loud) < 0.88


def test_a_noisy_patch_is_trusted_less(whole, stationary):
    assert whole.error(NOISY) < 0.7 * stationary.error(NOISY)
    assert stationary.coverage(NOISY) < 0.6
    assert 0.72 < whole.coverage(NOISY) < 0.88
    assert whole.error(CLEAN) < 1.02 * stationary.error(CLEAN)


def test_a_stationary_run_has_a_flat_spread(stationary):
    inner = stationary.std[:, 0, 40:-40]
    assert np.ptp(inner, axis=0).max() < 1e-5
    assert not any(stationary.summary["variation"][key] for key in ("noise", "background_error"))


def test_chunks_change_nothing(line, converged):
    chunked = line.run(line.with_its_wavelet | CONVERGED, chunk_size=7)
    np.testing.assert_allclose(chunked.model, converged.model, atol=2e-4)
    np.testing.assert_allclose(chunked.std, converged.std, rtol=2e-3)


def test_by_default_chunks_move_a_rare_trace_and_by_little(line, whole):
    chunked = line.run(line.with_its_wavelet, chunk_size=7)
    change = np.abs(chunked.model - whole.model)
    assert np.count_nonzero(change.max(axis=(1, 2)) > 2e-4) <= 1
    assert (change / whole.std).max() < 0.2
    np.testing.assert_allclose(chunked.std, whole.std, rtol=2e-3)


def test_the_error_grows_away_from_the_wells_and_where_logs_end(tmp_path):
    line = DippingLine(tmp_path, noisy=(slice(0), slice(0)))
    logged = line.run(line.with_its_wavelet)
    for trace in line.wells:
        line.write_logs(trace, samples=slice(0, 330), without_shear=slice(0, 80))
    short = line.run(line.with_its_wavelet)
    widened = short.std[10:30] / logged.std[10:30]
    assert widened[:, 0, 400:].min() > 2
    assert widened[:, 1, 20:40].min() > 2
    assert widened[:, 0, 150:220].max() < 1.3
    assert short.coverage(np.s_[:, :, 380:]) > 0.75


def test_wavelets_by_time_and_a_quality_factor_agree(line, converged):
    knots = line.wavelet.knots
    timed = []
    for number, wavelet in enumerate(line.wavelet.wavelets):
        line.write_wavelet(f"at{number}.txt", wavelet)
        timed.append({"file": f"at{number}.txt", "time_ms": 1000 * (START + knots[number])})
    by_time = line.run({"seismic.wavelet": timed[::-1]} | CONVERGED)
    np.testing.assert_allclose(by_time.model, converged.model, atol=3e-3)
    assert by_time.summary["variation"]["wavelets"]
    assert converged.error() < 0.8 * line.run({"seismic.wavelet": "source.txt"}).error()


def test_a_wavelet_s_times_do_not_move_with_the_window(line, whole):
    late = line.run(line.with_its_wavelet | {"seismic.window_ms": [1400, 1838]})
    assert late.error(np.s_[:40, :, 20:]) < 1.1 * whole.error(np.s_[:40, :, 220:])


def test_times_in_seconds_are_doubted(line):
    timed = [{"file": "source.txt", "time_ms": time} for time in (1.1, 1.7)]
    (warning,) = line.run({"seismic.wavelet": timed}).summary["warnings"]
    assert "time_ms is in milliseconds" in warning


def test_a_window_follows_the_horizons(line):
    alone = line.with_its_wavelet | {"inversion.lateral": False}
    windowed = line.run(alone | WINDOW)
    assert windowed.first == line.top[0] - 10
    assert windowed.summary["samples"] == 118 + 131
    start = 1000 * (START + INTERVAL * windowed.first)
    everywhere = line.run(alone | {"seismic.window_ms": [start, start + 2 * 248]})

    inside = between(line.top - 10, line.base + 20, windowed)
    difference = np.abs(windowed.model - everywhere.model)
    assert np.sqrt(np.mean(difference[inside] ** 2)) < 0.003
    np.testing.assert_allclose(windowed.std[inside], everywhere.std[inside], rtol=0.15)
    # Outside is the background, which is smooth, with the prior's wider spread.
    outside = ~inside[..., 1:] & ~inside[..., :-1]
    assert np.abs(np.diff(windowed.model))[outside].max() < 0.01
    assert np.median(windowed.std[~inside] / everywhere.std[~inside]) > 1.2
    windowed_well = windowed.summary["wells"][1]
    same_well = everywhere.summary["wells"][1]
    assert windowed_well["error"]["ip"] < 1.1 * same_well["error"]["ip"]


@pytest.mark.parametrize("method", ["bayesian", "sparse"])
def test_a_window_is_the_same_in_any_chunk(line, method):
    settings = line.with_its_wavelet | WINDOW | {"inversion.method": method}
    if method == "sparse":
        settings |= {"inversion.options.weight": 1.5, "seismic.crosslines": [1, 24]}
    chunked = line.run(settings, chunk_size=9)
    np.testing.assert_allclose(chunked.model, line.run(settings).model, atol=3e-3)
    assert chunked.error(between(line.top, line.base, chunked)) < 0.8


def test_realisations_outside_the_window_are_the_prior_s(line):
    settings = WINDOW | {"inversion.options.realisations": 40, "output.report": True}
    volumes = line.run(line.with_its_wavelet | settings)
    low = np.log(SegyFile(line.folder / "output/vp_p10.sgy").read())
    high = np.log(SegyFile(line.folder / "output/vp_p90.sgy").read())
    outside = ~between(line.top - 10, line.base + 20, volumes)[:, 0]
    widths = (high - low) / (2 * Z80 * volumes.std[:, 0])
    assert np.median(widths[outside]) == pytest.approx(1, abs=0.1)


def test_a_window_that_leaves_the_data_is_named(line):
    settings = {"seismic.window.top": "top.txt", "seismic.window_ms": [1000, 1260]}
    summary = line.run(line.with_its_wavelet | settings).summary
    assert any("holds no sample at 27 of 60" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seismic.window": {"top": "base.txt", "base": "top.txt"}}, "Swap them"),
        ({"seismic.window": {"top": "top.txt", "above_ms": -2000}}, "holds fewer than 16"),
        ({"seismic.window": {"top": "top.txt", "abov_ms": 5}}, "above_ms"),
        ({"seismic.window": {"base": "top.txt"}}, r"seismic\.window\.top"),
        ({"seismic.attenuation": {"q": 80, "reference_ms": 0}}, "one given wavelet file"),
        ({"seismic.wavelet": [{"file": "source.txt", "time_ms": 5}] * 2}, "two wavelets at 5 ms"),
        ({"seismic.wavelet": [{"file": "source.txt", "time": 5}]}, "time_ms"),
        ({"seismic.wavelet": ["source.txt"]}, r"seismic\.wavelet\.0"),
    ],
)
def test_unfit_keys_are_refused(line, settings, message):
    with pytest.raises(InputError, match=message):
        line.run(settings)
