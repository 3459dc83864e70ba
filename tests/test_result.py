"""A result keeps its fields, knows its rows and its labels, and shows itself."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from invframe import InputError, Inversion, Note, Result, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import ConjugateGradient, Direct, Optimizer
from invframe.postprocessors import ElasticAttributes
from invframe.priors import Gaussian
from invframe.synthetic import make_logs

WAVELET = Wavelet.ricker(30, 0.004)
LOGS = make_logs(20, 0.004).astype(float)
TO_IMPEDANCES = np.array([[1, 0, 1], [0, 1, 1], [0, 0, 1]])
DATA = 0.03 * np.random.default_rng(0).normal(size=(2, 5, 4, 20))
GATHERS = xarray.DataArray(
    DATA,
    dims=("inline", "crossline", "theta", "twt"),
    coords={
        "inline": [101, 102],
        "twt": ("twt", 1.5 + 0.004 * np.arange(20), {"units": "s"}),
        "theta": [5, 15, 25, 35],
        "east": (("inline", "crossline"), np.arange(10.0).reshape(2, 5)),
    },
)


@dataclass(frozen=True, eq=False, repr=False)
class Richer(Result):
    extra: np.ndarray | None = None


class Marking(Optimizer):
    """Everything that it returns holds the location's datum."""

    batch_size = 4

    def solve(self, problem):
        marks = problem.data[:, 0]
        result = Richer.measured(
            problem.data,
            [marks] * (1 + int(marks[0])),
            optimality=marks,
            tolerance=6,
            criterion="the mark",
            evaluations=int(marks.max()),
        )
        return replace(
            result,
            std=problem.data,
            samples=np.array([problem.data] * 3),
            minima=tuple((mark, mark) for mark in marks),
            prediction=lambda: problem.data,
            attributes={"mark": marks, "shared": "text", "first": marks[0]},
            notes=(Note("all", "Each batch says this."), Note("one", f"From {marks[0]}.")),
            extra=marks,
        )


def marked(shape):
    data = np.repeat(np.arange(10.0), 2).reshape(*shape, 2)
    return Inversion(np.eye(2), Misfit(L2()), Marking()).run(data)


def assert_marks(result, marks):
    per_location = [result.optimality, result.history[-1], result.attributes["mark"], result.extra]
    for values in (result.model, result.std, result.samples[2], result.predicted):
        per_location.append(values[..., 0])
    for values in per_location:
        assert_array_equal(values, marks)
    assert_array_equal(result.unconverged, marks > 6)
    assert_array_equal(result.attributes["first"], marks // 4 * 4)
    assert [model for model, _ in result.minima] == marks.ravel().tolist()
    assert result.converged == (marks.max() <= 6)
    assert result.criterion == "the mark"
    assert result.attributes["shared"] == "text"
    assert len(result.notes) == 4  # the one that all share, and one from each of three batches


@pytest.mark.parametrize("shape", [(10,), (5, 2)])
@pytest.mark.parametrize("index", [[3, 0, 0], slice(1, 3), [-1]], ids=str)
def test_every_field_passes_through_batches_take_and_join(shape, index):
    result = marked(shape)
    marks = np.arange(10.0).reshape(shape)
    assert_marks(result, marks)
    assert_marks(result.take(index), marks[index])
    assert_marks(Result.join([result.take(index), result]), np.concatenate([marks[index], marks]))


def test_a_field_that_only_some_parts_have_is_not_lost():
    plain = Result(np.zeros((1, 2)), converged=False)
    rich = Result(
        np.ones((2, 2)), np.ones((3, 2)), std=np.ones((2, 2)), attributes={"a": np.ones(2)}
    )
    joined = Result.join([plain, rich])
    assert_array_equal(joined.std[:, 0], [np.nan, 1, 1])
    assert_array_equal(joined.attributes["a"], [np.nan, 1, 1])
    assert_array_equal(joined.history[-1], [np.nan, 1, 1])
    assert_array_equal(joined.unconverged, [True, False, False])


def seismic(form="aki-richards", names=("ip",), margin=0, **settings):
    avo = AVO([5, 15, 25, 35], 20, form=form)
    mean = LOGS if avo.rows[0] == "vp" else (TO_IMPEDANCES @ LOGS)[: len(avo.rows)]
    return Inversion(
        seismic_operator(WAVELET, avo, margin),
        Misfit(L2(), weights=100),
        Direct(),
        Gaussian.default(mean, 0.004, rows=avo.rows),
        postprocessors=[ElasticAttributes(names)],
        **settings,
    )


def test_fatti_s_rows_give_the_attributes_that_aki_and_richards_s_give():
    names = ("vp", "vs", "density", "ip", "is", "vpvs", "poisson", "lambda_rho", "mu_rho")
    fatti = seismic("fatti", names).run(DATA)
    expected = seismic("aki-richards", names).run(DATA).attributes
    assert fatti.attributes.keys() == expected.keys()
    for name, values in fatti.attributes.items():
        assert_allclose(values, expected[name], atol=1e-6 * np.abs(expected[name]).max())
    assert fatti.to_xarray()["property"].values.tolist() == ["ip", "is", "density"]


def test_what_the_rows_do_not_determine_is_refused():
    two = seismic("fatti-two-term", ["vpvs"]).run(DATA)
    assert_allclose(two.attributes["vpvs"], np.exp(two.model[..., 0, :] - two.model[..., 1, :]))
    for form, name in (("fatti-two-term", "vp"), ("acoustic", "is")):
        with pytest.raises(InputError, match=f"does not determine {name}"):
            seismic(form, [name]).run(DATA)


def test_a_user_names_the_rows():
    result = seismic(rows=("density", "vs", "ip")).run(DATA)
    assert_allclose(result.attributes["ip"], np.exp(result.model[..., 2, :]))


@pytest.mark.parametrize(
    ("rows", "words"),
    [(["ip"], "names 1"), (["vp", "density", "ip"], "independent"), ("rho", "rho")],
)
def test_unfit_rows_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        seismic(rows=rows).run(DATA)


def test_labelled_data_keep_their_coordinates():
    result = pickle.loads(pickle.dumps(seismic().run(GATHERS)))
    dataset = result.to_xarray()
    assert dataset["model"].dims == ("inline", "crossline", "property", "twt")
    assert dataset["ip"].dims == ("inline", "crossline", "twt")
    assert dataset["twt"].attrs == {"units": "s"}
    xarray.testing.assert_identical(dataset["predicted"].coords["east"], GATHERS.coords["east"])
    swapped = Result.join([result.take([1]), result.take([0])]).to_xarray()
    xarray.testing.assert_identical(swapped, dataset.isel(inline=[1, 0]))


def test_a_model_with_a_margin_has_its_own_time_and_a_start_its_own_order():
    data = GATHERS.isel(twt=slice(2, -2), crossline=slice(2))
    assert seismic(margin=2).run(data).to_xarray()["model"].dims[-1] == "time"

    values = np.random.default_rng(0).normal(size=(2, 2, 3, 20))
    start = xarray.DataArray(
        values, dims=("crossline", "inline", "row", "t"), coords={"t": np.arange(20)}
    )
    inversion = replace(seismic(margin=2), optimizer=ConjugateGradient(1, precondition=False))
    dataset = inversion.run(data, start).to_xarray()
    assert dataset["model"].dims == ("inline", "crossline", "row", "t")
    assert_allclose(dataset["model"], inversion.run(data.values, values.swapaxes(0, 1)).model)


def test_the_repr_is_short_and_says_what_matters():
    text = repr(seismic().run(DATA))
    assert len(text) < 150
    assert "shape (2, 5, 3, 20)" in text
    assert "NOT converged at 3 locations" in repr(marked((10,)))


def test_plots():
    result = replace(seismic(), optimizer=ConjugateGradient()).run(GATHERS)
    section = result.plot()
    assert section.axes[0].get_title() == "ln Vp (m/s)"
    assert section.axes[3].get_title() == "objective"
    assert_allclose(section.axes[1].collections[0].get_array(), result.model[1, :, 1].T)
    (curve,) = seismic().run(GATHERS).plot((0, 3)).axes[2].lines
    assert_allclose(curve.get_xdata(), result.model[0, 3, 2], atol=1e-5)
    assert_allclose(curve.get_ydata(), GATHERS["twt"])
    assert len(Result(np.ones((30, 40))).plot().axes) == 2  # an image and its colour bar
    pyplot.close("all")
