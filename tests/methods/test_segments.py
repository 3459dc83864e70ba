"""Methods on long windows, which some of them take in segments."""

from dataclasses import replace

import numpy as np
import pylops
import pytest
from dipping_line import DippingLine

from invframe import InputError, Result
from invframe.methods import bayesian, blocky, method, sparse
from invframe.methods.jumps import JumpOperator
from invframe.methods.method import undecorated
from invframe.survey import Survey, load_project


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    line = DippingLine(tmp_path_factory.mktemp("long"), traces=8, samples=700, wells=(1, 6))
    survey = Survey(load_project(line.folder / "project.toml", line.with_its_wavelet))
    tile = (slice(0, 1), slice(2, 5))
    return survey.setup(survey.calibrate(), survey.grid.block(tile)[0], survey.gathers(tile)[0])


def test_segments_of_the_linear_method_give_the_whole(setup):
    whole = bayesian(setup, tolerance=1e-3)
    in_segments = method(segment=360)(bayesian)(setup, tolerance=1e-3)
    crop = setup.calibration.sampling.crop
    update = crop(whole.model - setup.background)
    assert np.abs(crop(in_segments.model - whole.model)).max() < 0.15 * update.std()
    np.testing.assert_allclose(in_segments.std[..., 80:-80], whole.std[..., 80:-80], rtol=0.03)
    assert in_segments.converged


@pytest.mark.parametrize("function", [sparse, blocky])
def test_a_sparse_method_has_no_seam(setup, function):
    whole = undecorated(function)(setup).model
    in_segments = function(setup).model
    size = (whole - setup.background).std()
    by_time = np.sqrt(((in_segments - whole) ** 2).mean(axis=(0, 1)))
    assert 0 < by_time.mean() < 0.15 * size
    assert by_time[290:450].mean() < 0.2 * size  # where the two overlap


def test_no_segment_is_too_long_and_the_weights_add_up(setup):
    lengths = []

    @method(segment=100)
    def copy(setup, offset=0.0):
        lengths.append(setup.data.shape[-1])
        return Result(setup.background + offset, attributes={"row": setup.background[:, 0]})

    result = copy(setup=setup, offset=1.0)
    crop = setup.calibration.sampling.crop
    np.testing.assert_allclose(crop(result.model), crop(setup.background) + 1, atol=1e-5)
    np.testing.assert_allclose(
        crop(result.attributes["row"]), crop(setup.background[:, 0]), atol=1e-5
    )
    assert max(lengths) <= 100
    assert sum(lengths) < 1.6 * 700


def test_realisations_keep_their_spread_where_segments_meet(setup):
    @method(segment=200)
    def noise(setup):
        draws = np.random.default_rng(setup.seed).standard_normal((400, *setup.background.shape))
        return Result(setup.background, samples=setup.background + draws)

    spread = noise(replace(setup, seed=3)).samples.std(axis=0).mean(axis=(0, 1))
    np.testing.assert_allclose(spread, 1, atol=0.06)


def test_a_tiny_segment_is_refused():
    with pytest.raises(InputError, match="at least 48"):
        method(segment=10)


def test_the_operator_on_jumps_has_its_adjoint(setup):
    assert pylops.utils.dottest(JumpOperator(setup.calibration), rtol=1e-5)
