"""IRLS against PyLops' IRLS, to the same L1 objective, on a line of gathers with spikes."""

import numpy as np
import pylops
from timing import row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L1, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import IRLS
from invframe.synthetic import bernoulli_gaussian_noise, gaussian_noise, make_earth

ANGLES, SAMPLES, SOME, WAVELET = (
    np.arange(0.0, 37, 3),
    size(250, 40),
    size(4, 1),
    Wavelet.ricker(40, 0.002),
)
earth = make_earth((1, size(120, 4)), SAMPLES)
clean = earth.seismic([WAVELET] * len(ANGLES), ANGLES)[0]
data = (clean + gaussian_noise(clean, 6) + bernoulli_gaussian_noise(clean, 1)).astype(np.float32)
operator = seismic_operator(WAVELET, AVO(ANGLES, SAMPLES))
problem = Inversion(operator, Misfit(L1()), IRLS()).problem(data[:SOME])


def theirs():
    """PyLops works on one gather at a time, so it is timed on the first few."""
    options = {
        "kind": "data",
        "nouter": 10,
        "threshR": True,
        "epsR": 1e-3,
        "epsI": 1e-4,
        "iter_lim": 50,
    }
    models = [
        pylops.optimization.sparsity.irls(operator, gather.ravel().astype(float), **options)[0]
        for gather in data[:SOME]
    ]
    return np.reshape(models, (SOME, 3, SAMPLES))


peer_seconds, models = timed(theirs)
target = problem.value(models).sum()
for iterations in range(1, 40):
    seconds, result = timed(
        Inversion(operator, Misfit(L1()), IRLS(iterations, inner_iterations=3)).run, data
    )
    if (reached := problem.value(result.model[:SOME]).sum()) <= target:
        break
print(f"{'':<46}{'ms each':>11}{'objective':>11}{'speed-up':>11}")
row("PyLops", [1000 * peer_seconds / SOME, target, 1], 2)
row(
    f"invframe, {iterations} iterations",
    [1000 * seconds / len(data), reached, peer_seconds / SOME / seconds * len(data)],
    2,
)
