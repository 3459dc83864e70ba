"""IRLS against PyLops' IRLS, to the same L1 objective, on a line of gathers with spikes."""

import numpy as np
from pylops.optimization.sparsity import irls
from timing import headings, row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L1, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import IRLS
from invframe.synthetic import bernoulli_gaussian_noise, gaussian_noise, make_earth

ANGLES = np.arange(0.0, 37, 3)
SAMPLES = size(250, 40)
WAVELET = Wavelet.ricker(40, 0.002)
# PyLops works on one gather at a time, so it is timed on the first few.
FEW = size(4, 1)

earth = make_earth((1, size(120, 4)), SAMPLES)
clean = earth.seismic([WAVELET] * len(ANGLES), ANGLES)[0]
data = (clean + gaussian_noise(clean, 6) + bernoulli_gaussian_noise(clean, 1)).astype(np.float32)
operator = seismic_operator(WAVELET, AVO(ANGLES, SAMPLES))
problem = Inversion(operator, Misfit(L1()), IRLS()).problem(data[:FEW])


def theirs():
    models = []
    for gather in data[:FEW]:
        model, _ = irls(
            operator,
            gather.ravel().astype(float),
            kind="data",
            nouter=10,
            threshR=True,
            epsR=1e-3,
            epsI=1e-4,
            iter_lim=50,
        )
        models.append(model.reshape(3, SAMPLES))
    return np.array(models)


peer_seconds, peer_models = timed(theirs)
target = problem.value(peer_models).sum()
for iterations in range(1, 40):
    inversion = Inversion(operator, Misfit(L1()), IRLS(iterations, inner_iterations=3))
    seconds, result = timed(inversion.run, data)
    reached = problem.value(result.model[:FEW]).sum()
    if reached <= target:
        break

peer_each = peer_seconds / FEW
each = seconds / len(data)
headings("", ("ms each", "objective", "speed-up"))
row("PyLops", [1000 * peer_each, target, 1], digits=2)
row(f"invframe, {iterations} iterations", [1000 * each, reached, peer_each / each], digits=2)
