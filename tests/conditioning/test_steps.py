import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import ndimage

from invframe import InputError, Note
from invframe.conditioning import Align, Balance, Chain, Despike, LateralAverage, SpikeCheck, Step
from invframe.conditioning.corrector import Corrector
from invframe.io import SegyFile
from invframe.methods import bayesian, method
from invframe.methods.method import traits_of
from invframe.survey import Survey, compare_methods, load_project, run_project
from invframe.testing import check_step

QUICK = {"output.report": False}


@dataclass(frozen=True)
class Scale(Step):
    factor: float = 1.0

    def apply(self, gathers):
        return gathers.with_values(self.factor * gathers.values)

    @property
    def notes(self):
        return (Note("seismic", "Scaled."), Note.warning("seismic", f"By {self.factor:g}."))


@dataclass(frozen=True)
class Normalise(Scale):
    def fit(self, sample):
        amplitudes = np.concatenate([tile.live() for tile in sample])
        return replace(self, factor=1 / float(amplitudes.std()))


@dataclass(frozen=True)
class Smooth(Step):
    halo: int = 1

    def apply(self, gathers):
        mean = ndimage.uniform_filter(np.nan_to_num(gathers.values), (3, 3, 1, 1))
        return gathers.with_values(np.where(np.isnan(gathers.values), np.nan, mean))


class InPlace(Step):
    def apply(self, gathers):
        gathers.values[...] *= 2
        return gathers


class PerTile(Step):
    def apply(self, gathers):
        return gathers.with_values(gathers.values / np.nanstd(gathers.values))


class SpreadsNaN(Step):
    def apply(self, gathers):
        return gathers.with_values(gathers.values - gathers.values.mean(axis=2, keepdims=True))


class BareArray(Step):
    def apply(self, gathers):
        return gathers.values


@dataclass(frozen=True)
class FlawOfShortTimes(Corrector):
    """It finds its flaw only in fewer samples than the `longest`."""

    longest: int
    found: bool = False

    confirming_seconds = 1.0

    def fit(self, sample):
        return replace(self, found=sample[0].sampling.samples < self.longest)

    def apply(self, gathers):
        return gathers


def with_steps(*steps, **traits):
    return method(steps=steps, **traits)(bayesian)


def impedance(folder):
    return SegyFile(folder / "ip.sgy").read()


@pytest.mark.parametrize(
    "step",
    [Despike(), SpikeCheck(), LateralAverage(), Chain([Smooth(), Normalise(), LateralAverage()])],
    ids=lambda step: type(step).__name__,
)
def test_the_built_in_steps_keep_the_contract(step):
    check_step(step)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (Smooth(halo=0), "halo of 0"),
        (PerTile(), "halo of 0"),
        (InPlace(), "were changed"),
        (SpreadsNaN(), "dead trace"),
        (BareArray(), "must return Gathers"),
    ],
)
def test_a_faulty_step_is_found_out(step, words):
    with pytest.raises(AssertionError, match=words):
        check_step(step)


def test_each_step_is_fitted_on_what_those_before_it_give(demo):
    survey = Survey(load_project(demo), steps=[Scale(1000.0), Normalise()])
    assert survey.conditioned.sample.std() == pytest.approx(1, rel=1e-3)


def test_a_methods_steps_reach_the_wells_the_volumes_and_the_summary(demo, tmp_path):
    plain = run_project(demo, output=tmp_path / "plain", settings=QUICK)
    scaled = run_project(demo, with_steps(Scale(-4.0)), tmp_path / "scaled", settings=QUICK)
    # The wavelets take the factor up, so the earth stays as it was.
    plain_peak = plain["wavelets"][0]["peak"]
    assert scaled["wavelets"][0]["peak"] == pytest.approx(4 * plain_peak, rel=1e-3)
    np.testing.assert_allclose(
        impedance(tmp_path / "scaled"), impedance(tmp_path / "plain"), rtol=1e-3
    )
    written = json.loads((tmp_path / "scaled/summary.json").read_text())
    assert "Scaled." in written["notes"]
    assert "By -4." in written["warnings"]


def test_halos_add_up_so_that_chunks_leave_no_seam(demo, tmp_path):
    smoothing = with_steps(Smooth(), Smooth())
    for size in (4, 1000):
        run_project(demo, smoothing, tmp_path / str(size), settings=QUICK, chunk_size=size)
    np.testing.assert_allclose(impedance(tmp_path / "4"), impedance(tmp_path / "1000"), rtol=1e-3)


def test_a_change_of_a_step_is_noticed(demo, tmp_path):
    def fingerprint(factor):
        return run_project(demo, with_steps(Scale(factor)), tmp_path, settings=QUICK)["fingerprint"]

    first = fingerprint(2)
    assert fingerprint(2) == first
    assert fingerprint(3) != first


def test_compare_gives_each_method_its_own_steps(demo):
    rows = compare_methods(demo, [with_steps(lateral=False), with_steps(Smooth(), lateral=False)])
    assert abs(rows[0]["error"] - rows[1]["error"]) > 0.005


def test_naming_steps_leaves_the_built_in_method_alone():
    with_steps(Scale())
    assert traits_of(bayesian).steps == ()


def test_a_survey_follows_the_projects_keys(demo):
    survey = Survey(load_project(demo, {"inversion.despike": True, "inversion.lateral": False}))
    assert [type(step) for step in survey.conditioned.chain.steps] == [Despike, Balance, Align]
    assert survey.conditioned.chain.halo == 0
    plain = Survey(load_project(demo, {"inversion.balance": False, "inversion.align": False}))
    assert [type(step) for step in plain.conditioned.chain.steps] == [SpikeCheck, LateralAverage]


@pytest.mark.parametrize(("longest", "kept"), [(100, []), (1000, [True])])
def test_a_flaw_counts_only_if_longer_times_confirm_it(longest, kept, demo):
    project = load_project(demo, {"seismic.window_ms": [1650, 1750]})
    survey = Survey(project, steps=[FlawOfShortTimes(longest)])
    assert survey.sampling.samples < longest
    assert [step.found for step in survey.conditioned.chain.steps] == kept


def test_misuse_gets_a_message(demo, tmp_path):
    with pytest.raises(InputError, match="instance of a conditioning Step"):
        method(steps=[Scale])
    with pytest.raises(InputError, match=r"BareArray\.apply must return Gathers"):
        run_project(demo, with_steps(BareArray()), tmp_path)
    with pytest.raises(InputError, match="Smooth mixes neighbouring traces"):
        run_project(demo, with_steps(Smooth()), tmp_path, settings={"inversion.lateral": False})
