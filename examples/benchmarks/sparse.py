"""DCAADMM with its defaults against three Lasso solvers, on 2,000 traces of 400 samples.

Each peer gets the loosest tolerance that reaches a relative objective gap of 3e-4, and is timed on
the first 100 traces.
"""

import warnings

import numpy as np
import pylops
import skglm
from sklearn.linear_model import Lasso
from timing import headings, row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import Convolution
from invframe.optimizers import DCAADMM
from invframe.synthetic import gaussian_noise, spike_series

WEIGHT = 0.03
SAMPLES = 400
SPIKES = 28
GAP = 3e-4
TRACES = size(2000, 4)
FEW = size(100, 2)

operator = Convolution(Wavelet.ricker(40, 0.001), SAMPLES)
spikes = np.array([spike_series([0], SAMPLES, SPIKES, seed)[0] for seed in range(TRACES)])
clean = operator.apply(spikes)
data = clean + gaussian_noise(clean, 6)
matrix = operator.todense()
fista_step = 1 / np.linalg.norm(matrix, 2) ** 2

objective = Misfit(L2()) + WEIGHT * Penalty(L1())
exact = Inversion(operator, objective, DCAADMM(1, 30_000, tolerance=1e-7))
problem = exact.problem(data[:FEW])
optimum = exact.run(data[:FEW]).history[-1]


def gap(models):
    return np.mean(problem.value(models[:FEW]) / optimum - 1)


def scikit_learn(tolerance):
    lasso = Lasso(
        WEIGHT / SAMPLES,
        fit_intercept=False,
        precompute=matrix.T @ matrix,
        tol=tolerance,
        max_iter=10**6,
    )
    return lasso.fit(matrix, data[:FEW].T).coef_


def working_sets(tolerance):
    lasso = skglm.Lasso(WEIGHT / SAMPLES, fit_intercept=False, tol=1e-3 * tolerance, max_iter=1000)
    return np.array([lasso.fit(matrix, trace).coef_ for trace in data[:FEW]])


def fista(tolerance):
    """The tolerance only sets the number of iterations."""
    dense = pylops.MatrixMult(matrix)
    iterations = int(30 / tolerance**0.4)
    models = []
    for trace in data[:FEW]:
        model, *_ = pylops.optimization.sparsity.fista(
            dense, trace, niter=iterations, eps=2 * WEIGHT, alpha=fista_step, tol=0
        )
        models.append(model)
    return np.array(models)


PEERS = {"scikit-learn": scikit_learn, "skglm": working_sets, "PyLops FISTA": fista}

warnings.simplefilter("ignore")  # the peers warn at loose tolerances
seconds, result = timed(Inversion(operator, objective, DCAADMM()).run, data)
each = seconds / len(data)
headings("", ("ms each", "gap x 1e4", "over ours"))
row("invframe", [1000 * each, 1e4 * gap(result.model), 1])
for name, peer in PEERS.items():
    peer(1.0)  # compiles skglm
    for tolerance in np.geomspace(3e-2, 1e-6, 14):
        seconds, models = timed(peer, tolerance)
        if gap(models) <= GAP:
            break
    peer_each = seconds / FEW
    row(name, [1000 * peer_each, 1e4 * gap(models), peer_each / each])
