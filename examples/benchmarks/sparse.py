"""DCAADMM with its defaults against three Lasso solvers, on 2,000 traces of 400 samples.

Each peer gets the loosest tolerance that reaches a relative objective gap of 3e-4, and is timed on
the first 100 traces.
"""

import warnings

import numpy as np
import pylops
import skglm
from sklearn.linear_model import Lasso
from timing import row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import Convolution
from invframe.optimizers import DCAADMM
from invframe.synthetic import gaussian_noise, spike_series

WEIGHT, SAMPLES, SOME = 0.03, 400, size(100, 2)
operator = Convolution(Wavelet.ricker(40, 0.001), SAMPLES)
clean = operator.apply(
    np.array([spike_series([0], SAMPLES, 28, seed)[0] for seed in range(size(2000, 4))])
)
data, matrix = clean + gaussian_noise(clean, 6), operator.todense()
objective = Misfit(L2()) + WEIGHT * Penalty(L1())
problem = Inversion(operator, objective, DCAADMM()).problem(data[:SOME])
optimum = Inversion(operator, objective, DCAADMM(1, 30_000, 1e-7)).run(data[:SOME]).history[-1]
warnings.simplefilter("ignore")  # the peers warn at loose tolerances


def gap(models):
    return np.mean(problem.value(models[:SOME]) / optimum - 1)


def scikit_learn(tolerance):
    lasso = Lasso(
        WEIGHT / SAMPLES,
        fit_intercept=False,
        precompute=matrix.T @ matrix,
        tol=tolerance,
        max_iter=10**6,
    )
    return lasso.fit(matrix, data[:SOME].T).coef_


def working_sets(tolerance):
    lasso = skglm.Lasso(WEIGHT / SAMPLES, fit_intercept=False, tol=1e-3 * tolerance, max_iter=1000)
    return np.array([lasso.fit(matrix, trace).coef_ for trace in data[:SOME]])


def fista(tolerance):
    options = {"niter": int(30 / tolerance**0.4), "eps": 2 * WEIGHT, "alpha": step, "tol": 0}
    return np.array(
        [pylops.optimization.sparsity.fista(dense, trace, **options)[0] for trace in data[:SOME]]
    )


dense, step = pylops.MatrixMult(matrix), 1 / np.linalg.norm(matrix, 2) ** 2
seconds, result = timed(Inversion(operator, objective, DCAADMM()).run, data)
each = seconds / len(data)
print(f"{'':<46}{'ms each':>11}{'gap x 1e4':>11}{'over ours':>11}")
row("invframe", [1000 * each, 1e4 * gap(result.model), 1])
for name, peer in {
    "scikit-learn": scikit_learn,
    "skglm": working_sets,
    "PyLops FISTA": fista,
}.items():
    peer(1.0)  # compiles skglm
    for tolerance in np.geomspace(3e-2, 1e-6, 14):
        seconds, models = timed(peer, tolerance)
        if gap(models) <= 3e-4:
            break
    row(name, [1000 * seconds / SOME, 1e4 * gap(models), seconds / SOME / each])
