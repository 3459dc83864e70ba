"""A workspace saves factorisations, and changes no result."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from invframe import Inversion, Wavelet, Workspace
from invframe.covariance import SeparableCovariance
from invframe.linalg import Factorisation
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import DCAADMM, IRLS, ConjugateGradient, Direct
from invframe.priors import Gaussian
from invframe.survey import run_project
from invframe.synthetic import make_logs

SAMPLES = 16
OPERATOR = seismic_operator(Wavelet.ricker(30, 0.004), AVO([8, 20, 32], SAMPLES))
PRIOR = Gaussian.default(make_logs(SAMPLES, 0.004), 0.004)
NOISE = SeparableCovariance(1e-4 * np.eye(3), np.eye(SAMPLES))
DATA = np.random.default_rng(0).normal(0, 0.03, (40, 3, SAMPLES))


@pytest.fixture
def factorisations(monkeypatch):
    """A list that grows by one whenever a system is turned into a matrix."""
    made = []
    basis = Factorisation.basis

    def counted(self):
        made.append(self)
        return basis(self)

    monkeypatch.setattr(Factorisation, "basis", counted)
    return made


def look_alikes():
    """Inversions whose whitened systems are the same, or differ in one thing."""
    wider = Gaussian(PRIOR.mean, 4 * PRIOR.covariance.dense())
    yield Inversion(OPERATOR, Misfit(L2(), weights=100), Direct(), PRIOR)
    yield Inversion(100 * OPERATOR, Misfit(L2()), Direct(), PRIOR)
    yield Inversion(OPERATOR, Misfit(L2(), covariance=NOISE), Direct(), PRIOR)
    yield Inversion(OPERATOR, 1e4 * Misfit(L2()), Direct(), PRIOR)
    yield Inversion(OPERATOR, 1e2 * Misfit(L2()), Direct(), PRIOR)
    yield Inversion(OPERATOR, Misfit(L2(), weights=50), Direct(), wider)
    yield Inversion(OPERATOR, Misfit(L2(), 100, mask=np.arange(SAMPLES) > 3), Direct(), PRIOR)
    yield Inversion(OPERATOR, Misfit(L2(), 100) + Misfit(L2(), 100), Direct(), PRIOR)
    yield Inversion(OPERATOR, Misfit(L2(), 100) + Penalty(L2()), Direct())
    yield Inversion(OPERATOR, Misfit(L2(), 100) + Penalty(L2()), ConjugateGradient())
    yield Inversion(OPERATOR, Misfit(L2(), 100) + Penalty(L1()), DCAADMM())
    yield Inversion(OPERATOR, Misfit(L1(), 100), IRLS(3), PRIOR)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sharing_a_workspace_changes_no_result(dtype):
    workspace = Workspace()
    for inversion in look_alikes():
        alone = inversion.run(DATA.astype(dtype))
        shared = inversion.run(DATA.astype(dtype), workspace=workspace)
        np.testing.assert_array_equal(shared.model, alone.model)
        np.testing.assert_array_equal(shared.std, alone.std)


def test_runs_share_only_through_a_workspace(factorisations):
    inversion = next(look_alikes())
    inversion.run(DATA)
    inversion.run(DATA)
    assert len(factorisations) == 2
    workspace = Workspace()
    inversion.run(DATA, workspace=workspace)
    next(look_alikes()).run(2 * DATA, workspace=workspace)
    assert len(factorisations) == 3


@pytest.mark.parametrize("method", ["bayesian", "blocky", "sparse"])
def test_more_chunks_need_no_more_factorisations(method, demo, tmp_path, factorisations):
    counts = []
    for size in (120, 30):
        settings = {"output.report": False}
        run_project(demo, method, tmp_path / str(size), settings=settings, chunk_size=size)
        counts.append(len(factorisations))
        factorisations.clear()
    in_large_chunks, in_small_chunks = counts
    assert in_large_chunks > 0
    assert in_small_chunks == in_large_chunks


def test_the_least_recently_used_value_goes_first():
    workspace = Workspace(capacity=2000)
    built = []

    def keep(name):
        def build():
            built.append(name)
            return np.zeros(100)  # 800 bytes, so two fit

        workspace.keep(name, build)

    for name in "abacab":
        keep(name)
    assert built == ["a", "b", "c", "b"]
    assert workspace.nbytes == 1600


def test_threads_build_a_value_once_and_do_not_wait_for_others():
    workspace = Workspace()
    other_is_built = threading.Event()
    built = []

    def slow():
        built.append(other_is_built.wait(timeout=20))
        return np.ones(1)

    with ThreadPoolExecutor(3) as pool:
        waiting = [pool.submit(workspace.keep, "slow", slow) for _ in range(2)]
        pool.submit(workspace.keep, "other", other_is_built.set)
    assert waiting[0].result() is waiting[1].result()
    assert built == [True]


def test_a_pickled_workspace_is_empty():
    workspace = Workspace(capacity=1e6)
    workspace.keep("large", lambda: np.zeros(10_000))
    copy = pickle.loads(pickle.dumps(workspace))
    assert len(copy) == 0
    assert copy.capacity == 1e6
