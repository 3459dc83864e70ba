r"""
Sign-gradient steps against spikes
==================================

Liu, Zhang and Hu (2014) fit a gather in the L1 norm, so that spikes have little say. Their steps
need only the sign of the residual:

.. math:: m \leftarrow m - \mu\, g / \|g\|, \qquad g = G^T \operatorname{sign}(G m - d)

They find this better than iteratively reweighted least squares (IRLS), and 3.8 times as fast.
"""

import os
import time

import matplotlib.pyplot as plt
import numpy as np
from invframe.spectra import low_pass

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, Misfit
from invframe.operators import AVO, LinearModel, seismic_operator
from invframe.optimizers import IRLS, ConjugateGradient, SignGradient, VariableStepSignGradient
from invframe.priors import Gaussian
from invframe.synthetic import bernoulli_gaussian_noise, make_logs

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
INTERVAL = 0.002
SAMPLES = 60 if SMALL else 200
ITERATIONS = 20 if SMALL else 300

# %%
# The paper's set-up
# ------------------
# The gather has 60 angles up to 32.56° and a 40 Hz Ricker. Spikes hit 5% of its samples, at a
# signal-to-noise ratio of 5, and there is no other noise. The paper does not define that ratio, so
# we take it as one of RMS values. The start is the truth below 30 Hz.

truth = make_logs(SAMPLES)
start = low_pass(truth, 30, INTERVAL)
avo = AVO(np.linspace(0, 32.56, 60), SAMPLES, vs_vp=np.exp(start[1] - start[0]))
operator = seismic_operator(Wavelet.ricker(40, INTERVAL), avo)
clean = LinearModel(operator).predict(truth)
noise = bernoulli_gaussian_noise(clean, signal_to_noise=5, rate=0.05)
data = clean + noise

figure, panels = plt.subplots(1, 2, figsize=(7, 3.5), sharey=True, layout="constrained")
limit = 3 * clean.std()
for panel, gather, title in zip(panels, (clean, data), ("Clean", "With spikes"), strict=True):
    panel.imshow(gather.T, aspect="auto", cmap="RdBu_r", vmin=-limit, vmax=limit)
    panel.set(title=title, xlabel="Trace")
panels[0].set_ylabel("Sample")

# %%
# The optimizers
# --------------
# As in the paper there is no prior, and the steps are 0.1 and 0.05. The printed rule for a variable
# step stops shrinking it once the noise is all that is left, so ours subtracts the lowest misfit
# that can be reached. The last three runs depart from the paper: they add a prior of typical rock,
# which knows nothing of these logs.

l1 = Misfit(L1(), weights=1 / noise.std())
l2 = Misfit(L2(), weights=1 / noise.std())
rock = Gaussian.default(start, INTERVAL, high_cut=30)
printed_rule = VariableStepSignGradient(0.1, ITERATIONS, rule="printed")
in_deviations = VariableStepSignGradient(1.0, ITERATIONS)  # a prior's own unit of length
inversions = {
    "Least squares": Inversion(operator, l2, ConjugateGradient(ITERATIONS, precondition=False)),
    "IRLS": Inversion(operator, l1, IRLS(tolerance=1e-3)),
    "Fixed step 0.1": Inversion(operator, l1, SignGradient(0.1, ITERATIONS)),
    "Fixed step 0.05": Inversion(operator, l1, SignGradient(0.05, ITERATIONS)),
    "Variable step, printed rule": Inversion(operator, l1, printed_rule),
    "Variable step, our rule": Inversion(operator, l1, VariableStepSignGradient(0.1, ITERATIONS)),
    "With a prior: least squares": Inversion(operator, l2, ConjugateGradient(), rock),
    "With a prior: IRLS": Inversion(operator, l1, IRLS(tolerance=1e-3), rock),
    "With a prior: our rule": Inversion(operator, l1, in_deviations, rock),
}


def relative_error(model):
    """The RMS error over the start's, as a mean over Vp, Vs and density."""
    return np.mean(np.linalg.norm(model - truth, axis=1) / np.linalg.norm(start - truth, axis=1))


results = {}
print(f"{'':<30}{'misfit':>8}{'error':>8}{'CPU s':>8}")
for name, inversion in inversions.items():
    began = time.process_time()
    result = inversion.run(data, start)
    seconds = time.process_time() - began
    misfit = np.abs(result.predicted - data).sum() / np.abs(noise).sum()
    print(f"{name:<30}{misfit:8.3f}{relative_error(result.model):8.2f}{seconds:8.2f}")
    results[name] = result

# %%
# The misfit is the L1 norm of the residual over that of the noise, so a perfect model has 1. An
# error above 1 is worse than the start. Without a prior IRLS is far off, as the paper finds: it
# reaches the minimum, and that is wild in whatever the data do not resolve. The sign-gradient
# steps stop well short of it, which keeps them near the start. Only a prior improves on the start.

figure, panels = plt.subplots(1, 4, figsize=(11, 4), layout="constrained")
*log_panels, history_panel = panels
for row, title in enumerate(("Vp (m/s)", "Vs (m/s)", "Density (kg/m³)")):
    panel = log_panels[row]
    panel.plot(np.exp(truth[row]), range(SAMPLES), "k", lw=0.8, label="True")
    panel.plot(np.exp(start[row]), range(SAMPLES), "--", color="grey", label="Start")
    for name, colour in (("Variable step, our rule", "b"), ("With a prior: our rule", "r")):
        panel.plot(np.exp(results[name].model[row]), range(SAMPLES), colour, lw=0.8, label=name)
    panel.set(title=title, ylim=(SAMPLES, 0))
log_panels[0].set_ylabel("Sample")
log_panels[0].legend(fontsize=8)
for name in ("IRLS", "Fixed step 0.1", "Fixed step 0.05", "Variable step, our rule"):
    history = results[name].history
    history_panel.loglog(1 + np.arange(len(history)), history, label=name)
history_panel.set(title="Objective", xlabel="Iteration")
history_panel.legend(fontsize=8)
plt.show()
