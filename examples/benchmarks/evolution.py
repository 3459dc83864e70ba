"""Generations a second of jDE against pymoo's stock DE, on the problem of Hong et al."""

import tracemalloc

import numpy as np
from invframe.spectra import low_pass
from pymoo.algorithms.soo.nonconvex.de import DE
from timing import row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import NonlinearAVO, aki_richards
from invframe.optimizers import JDE, Pymoo
from invframe.priors import Bounds
from invframe.synthetic import make_logs

INTERVAL = 0.002
SAMPLES = 241
ANGLES = [0, 6, 11, 17, 23, 29, 34, 40]
MEMBERS = 40
GENERATIONS = size(400, 3)

truth = make_logs(SAMPLES)
bounds = Bounds.around(low_pass(truth, 8, INTERVAL))
forward = NonlinearAVO(Wavelet.ricker(35, INTERVAL), ANGLES, SAMPLES, aki_richards)
data = forward.predict(truth).astype(np.float32)


def run(optimizer):
    return Inversion(forward, Misfit(L2()), optimizer, bounds).run(data)


run(JDE(MEMBERS, 2))  # loads the compiled loops
stock = DE(MEMBERS, variant="DE/rand/1/bin", prob_mut=0)
peer_seconds, _ = timed(run, Pymoo(stock, GENERATIONS))
seconds, _ = timed(run, JDE(MEMBERS, GENERATIONS))
figures = [GENERATIONS / peer_seconds, GENERATIONS / seconds, peer_seconds / seconds]
row("generations a second: pymoo, ours, ratio", figures, digits=1)

for generations in (GENERATIONS, 5 * GENERATIONS):
    tracemalloc.start()
    run(JDE(MEMBERS, generations))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    row(f"peak MB over {generations} generations", peak / 1e6, digits=1)
