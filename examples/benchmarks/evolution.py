"""Generations a second of jDE against pymoo's stock DE, on Hong's problem."""

import tracemalloc

from pymoo.algorithms.soo.nonconvex.de import DE
from timing import row, size, timed

# isort: split
from hong_problem import BACKGROUND, DATA, FORWARD

from invframe import Inversion
from invframe.objectives import L2, Misfit
from invframe.optimizers import JDE, Pymoo
from invframe.priors import Bounds

GENERATIONS = size(400, 3)


def run(optimizer):
    return Inversion(FORWARD, Misfit(L2()), optimizer, Bounds.around(BACKGROUND)).run(
        DATA.astype("f4")
    )


run(JDE(40, 2))  # loads the compiled loops
stock = timed(run, Pymoo(DE(40, variant="DE/rand/1/bin", prob_mut=0), GENERATIONS))[0]
ours = timed(run, JDE(40, GENERATIONS))[0]
row(
    "generations a second: pymoo, ours, ratio",
    [GENERATIONS / stock, GENERATIONS / ours, stock / ours],
    1,
)
for generations in (GENERATIONS, 5 * GENERATIONS):
    tracemalloc.start()
    run(JDE(40, generations))
    row(f"peak MB over {generations} generations", tracemalloc.get_traced_memory()[1] / 1e6, 1)
    tracemalloc.stop()
