"""
Self-adaptive differential evolution
====================================

Hong et al. search for Vp, Vs and density at 241 samples by jDE, in which each member carries its
own mutation and crossover rates. They find that it fits a gather four times as well as a genetic
algorithm (GA).
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from invframe.spectra import low_pass
from pymoo.algorithms.soo.nonconvex.ga import GA

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import NonlinearAVO, aki_richards
from invframe.optimizers import JDE, Pymoo
from invframe.priors import Bounds
from invframe.synthetic import make_logs

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
INTERVAL = 0.002
SAMPLES = 241
MEMBERS = 40
GENERATIONS = 5 if SMALL else 2000
SEEDS = range(1 if SMALL else 2)

# %%
# The problem
# -----------
# The gather has eight angles and no noise. The forward model is Aki and Richards' with the averages
# at each interface, so it is not linear.

truth = make_logs(SAMPLES)
background = low_pass(truth, 8, INTERVAL)
angles = [0, 6, 11, 17, 23, 29, 34, 40]
forward = NonlinearAVO(Wavelet.ricker(35, INTERVAL), angles, SAMPLES, aki_richards)
data = forward.predict(truth).astype(np.float32)


def relative_misfit(objective):
    """The residual's RMS over the data's."""
    return np.sqrt(2 * objective) / np.linalg.norm(data)


def relative_error(model):
    """The RMS error over the background's, as a mean over Vp, Vs and density."""
    errors = np.linalg.norm(model - truth, axis=1)
    return np.mean(errors / np.linalg.norm(background - truth, axis=1))


# %%
# Two kinds of bounds
# -------------------
# The paper's bounds lie about the true log, which gives much of the answer away. So each search is
# also run with bounds about the background, which is all that field data would offer.


def optimizers(seed):
    return {
        "GA": Pymoo(GA(MEMBERS, eliminate_duplicates=False), GENERATIONS, seed),
        "jDE": JDE(MEMBERS, GENERATIONS, seed, lowest_crossover=0.1),
        "jDE, 5 times as long": JDE(MEMBERS, 5 * GENERATIONS, seed, lowest_crossover=0.1),
    }


def search(name, centre, seed):
    inversion = Inversion(forward, Misfit(L2()), optimizers(seed)[name], Bounds.around(centre))
    return inversion.run(data)


figure, panels = plt.subplots(2, 2, figsize=(10, 6), width_ratios=(1, 2), layout="constrained")
print(f"{'':<46}{'misfit':>8}{'error':>8}")
for line, (place, centre) in enumerate({"log": truth, "background": background}.items()):
    history_panel, log_panel = panels[line]
    for name in optimizers(seed=0):
        results = [search(name, centre, seed) for seed in SEEDS]
        misfit = np.mean([relative_misfit(result.history[-1]) for result in results])
        error = np.mean([relative_error(result.model) for result in results])
        print(f"{f'{name}, about the {place}':<46}{misfit:8.3f}{error:8.2f}")

        history = results[0].history
        evaluations = MEMBERS * (1 + np.arange(len(history)))
        style = ":" if name.endswith("long") else "-"  # it begins as the shorter search does
        history_panel.loglog(evaluations, relative_misfit(history), style, label=name)
    history_panel.set(title=f"Bounds about the {place}", xlabel="Evaluations", ylabel="Misfit")
    history_panel.legend(fontsize=8)
    log_panel.plot(np.exp(results[0].model[0]), "r", lw=0.7, label="The longest search")
    log_panel.plot(np.exp(truth[0]), "k", lw=0.9, label="True")
    log_panel.set(xlabel="Sample", ylabel="Vp (m/s)")
    log_panel.legend(fontsize=8)
plt.show()

# %%
# The data are fitted well, and yet every error is above 1, which is worse than the background. A
# gather says nothing about the highest frequencies, so those stay as random as they were drawn. The
# method ``jde`` therefore adds a prior.
