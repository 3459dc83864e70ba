"""The gradient of a section, against PyLops, its own transpose and plane waves."""

import numpy as np
import pylops
import pytest
from sections import plane_wave

from invframe import InputError
from invframe.dip import Dip
from invframe.operators import SectionGradient


@pytest.mark.parametrize("grid", [(6,), (4, 5), (1, 6)])
def test_with_flat_layers_it_is_pylops_forward_gradient(grid):
    models = np.random.default_rng(0).standard_normal((*grid, 3, 9))
    axes = [models.ndim - 1, *(axis for axis, lines in enumerate(grid) if lines > 1)]
    blocks = [pylops.FirstDerivative(models.shape, axis, kind="forward") @ models for axis in axes]
    np.testing.assert_allclose(
        SectionGradient(grid, (3, 9)).apply(models), np.stack(blocks, axis=-3), atol=1e-12
    )


@pytest.mark.parametrize("grid", [(7,), (4, 5)])
def test_the_adjoint_is_the_transpose_with_any_dip_and_outline(grid):
    random = np.random.default_rng(1)
    shape = (len(grid), *grid, 20)
    dip = Dip(random.normal(0, 6, shape), random.random(shape))
    present = random.random(grid) > 0.2
    gradient = SectionGradient(grid, (3, 20), dip, steering=3, lateral=0.7, present=present)
    models = random.standard_normal((*grid, 3, 20))
    data = random.standard_normal((*grid, *gradient.dimsd))
    forward = np.vdot(gradient.apply(models), data)
    assert forward == pytest.approx(np.vdot(models, gradient.apply_adjoint(data)), rel=1e-10)


def test_layers_have_no_difference_along_their_dip():
    models = plane_wave((10,), 80, [1.4])
    steered = SectionGradient(10, (1, 80), Dip(np.full((1, 10, 80), 1.4))).apply(models)
    flat = SectionGradient(10, (1, 80)).apply(models)
    assert np.abs(steered[:, 1]).max() < 0.02 * np.abs(flat[:, 1]).max()


def test_the_weight_follows_the_confidence_and_is_zero_beyond_the_outline():
    confidence = np.array([1.0, 0.0, 0.5, 1.0, 1.0])[None, :, None]
    dip = Dip(np.zeros((1, 5, 1)), confidence)
    present = [True, True, True, True, False]
    gradient = SectionGradient(5, 1, dip, steering=5, lateral=2, present=present)
    np.testing.assert_allclose(gradient.apply(np.arange(5.0)[:, None])[:, 1, 0], [10, 2, 6, 0, 0])


def test_other_locations_than_its_own_are_refused():
    with pytest.raises(InputError, match=r"grid of \(4, 5\)"):
        SectionGradient((4, 5), 9).apply(np.zeros((5, 4, 9)))
