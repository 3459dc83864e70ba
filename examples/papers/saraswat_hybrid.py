"""
Conjugate gradients and evolution, with fractal members
=======================================================

Saraswat and Sen (2012) search for P and S impedance by differential evolution (DE). Their first
population is drawn from fractional Gaussian noise that is fitted to a log, and one member is the
solution by conjugate gradients (CG). They show four strategies on a field gather, and give no
figures of error. Here the earth is generated, so that the strategies can be scored.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from invframe.spectra import cosine_transform, frequencies, high_cut_gain, low_pass

from invframe import Inversion, Wavelet
from invframe.covariance import SeparableCovariance
from invframe.objectives import L2, Misfit
from invframe.operators import NonlinearAVO, two_term
from invframe.optimizers import DE, ConjugateGradient, Hybrid
from invframe.priors import Draws, Fractal, Gaussian
from invframe.synthetic import make_logs

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
INTERVAL = 0.002
SAMPLES = 100
GENERATIONS = 10 if SMALL else 800
POPULATIONS = (12, 16) if SMALL else (100, 300, 650)
SEEDS = range(2 if SMALL else 3)

# %%
# The problem and its priors
# --------------------------
# ``Draws`` lets a prior supply the first members, without adding a term to the objective. As in the
# paper, both priors take their statistics from the log at the gather's own place.

ln_vp, ln_vs, ln_density = make_logs(SAMPLES)
truth = np.array([ln_vp + ln_density, ln_vs + ln_density])
background = low_pass(truth, 8, INTERVAL)
wavelet = Wavelet.ricker(35, INTERVAL)
forward = NonlinearAVO(wavelet, [5, 15, 25, 35], SAMPLES, two_term, properties=2)
data = forward.predict(truth).astype(np.float32)

detail = truth - background
hertz = frequencies(SAMPLES, INTERVAL)
white = SeparableCovariance(channels=np.cov(detail), time=np.eye(SAMPLES))
gaussian = Draws(Gaussian(background, white))
fractal = Draws(Fractal.from_wells(background, [detail], gain=1 - high_cut_gain(hertz, 8)))

# %%
# The strategies
# --------------
# The first four are the paper's. In the fifth, CG starts from a fractal draw, and the whole
# population is spread about its result. That is what the method ``hybrid-de`` does.

STRATEGIES = (
    "I Gaussian",
    "II fractal",
    "III CG and Gaussian",
    "IV CG and fractal",
    "IV, about a draw",
)


def search(strategy, members, seed):
    evolution = DE(members, GENERATIONS, seed, scheme=2, mutation=0.35, crossover=0.95, greed=0.1)
    descent = ConjugateGradient(20, precondition=False)
    prior = gaussian if strategy.endswith("Gaussian") else fractal
    optimizer = evolution
    start = None
    if "CG" in strategy:
        optimizer = Hybrid(descent, evolution)
    elif strategy.endswith("draw"):
        optimizer = Hybrid(descent, evolution, spread=0.15)
        start = prior.sample(1, seed)[0]
    return Inversion(forward, Misfit(L2()), optimizer, prior).run(data, start)


def power(models):
    """The mean square of each frequency about the background."""
    squares = cosine_transform(models - background) ** 2
    return squares.reshape(-1, SAMPLES).mean(axis=0)


def trial(strategy, members):
    """Print a strategy's scores, and return its models and its mean misfit at each generation."""
    results = [search(strategy, members, seed) for seed in SEEDS]
    models = np.array([result.model for result in results])
    objective = np.mean([result.history for result in results], axis=0)
    misfits = np.sqrt(2 * objective) / np.linalg.norm(data)
    error = np.sqrt(np.mean((models - truth) ** 2) / np.mean(detail**2))
    fine = power(models)[hertz > 100].mean() / power(truth)[hertz > 100].mean()
    print(f"{members:>7}  {strategy:<22}{misfits[0]:8.3f}{misfits[-1]:8.3f}{error:8.2f}{fine:8.2f}")
    return models, misfits


HEADINGS = f"{'members':>7}  {'':<22}{'first':>8}{'last':>8}{'error':>8}{'fine':>8}"
print(HEADINGS)
trials = {strategy: trial(strategy, POPULATIONS[0]) for strategy in STRATEGIES}

# %%
# "First" and "last" are the residual's RMS over the data's. The error is the model's over the
# background's. "Fine" is the variance above 100 Hz over the log's, which should be 1. The CG member
# saves nearly all generations, but the population collapses onto it and loses the fine detail.

figure, panels = plt.subplots(2, 5, figsize=(13, 5.5), sharey="row", layout="constrained")
for column, (strategy, (models, _)) in enumerate(trials.items()):
    log_panel, spectrum_panel = panels[:, column]
    log_panel.plot(np.exp(models[0, 0]) / 1e6, "r", lw=0.8, label="Found")
    log_panel.plot(np.exp(truth[0]) / 1e6, "k", lw=0.8, label="True")
    log_panel.set(title=strategy, xlabel="Sample")
    spectrum_panel.semilogy(hertz, power(models), "r", lw=0.8)
    spectrum_panel.semilogy(hertz, power(truth), "k", lw=0.8)
    spectrum_panel.set(xlabel="Frequency (Hz)", ylim=(1e-6, 1))
panels[0, 0].set_ylabel("Ip (km/s · g/cm³)")
panels[1, 0].set_ylabel("Power")
panels[0, 0].legend(fontsize=8)

# %%
# The size of the population
# --------------------------
# The paper finds that larger populations converge better. Here they end no better after the same
# number of generations, although each generation costs more.

figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
print(HEADINGS)
for panel, strategy in zip(panels, ("I Gaussian", "IV CG and fractal"), strict=True):
    _, misfits = trials[strategy]
    panel.semilogy(misfits, label=f"{POPULATIONS[0]} members")
    for members in POPULATIONS[1:]:
        _, misfits = trial(strategy, members)
        panel.semilogy(misfits, label=f"{members} members")
    panel.set(title=strategy, xlabel="Generation")
panels[0].set_ylabel("Misfit")
panels[0].legend()
plt.show()
