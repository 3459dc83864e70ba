"""Liu, Zhang and Hu (2014): sign-gradient steps against IRLS, under 5% spikes."""

import time

import numpy as np
from common import panels, row, save, size

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, Misfit
from invframe.operators import AVO, LinearModel, seismic_operator
from invframe.optimizers import IRLS, ConjugateGradient, SignGradient, VariableStepSignGradient
from invframe.priors import Gaussian
from invframe.properties import ELASTIC
from invframe.spectra import low_pass
from invframe.synthetic import bernoulli_gaussian_noise, gaussian_noise, make_logs, relative_errors

INTERVAL, SAMPLES, ITERATIONS = 0.002, size(200, 60), size(300, 20)
truth = make_logs(SAMPLES)
start = low_pass(truth, 30, INTERVAL)
avo = AVO(np.linspace(0, 32.56, 60), SAMPLES, np.exp(start[1] - start[0]))
operator = seismic_operator(Wavelet.ricker(40, INTERVAL), avo)
clean = LinearModel(operator).predict(truth)
data = clean + bernoulli_gaussian_noise(clean, 1, 0.05) + gaussian_noise(clean, 5)
prior, weight = Gaussian.from_wells(start, [truth - start], INTERVAL), 5 / clean.std()

cases = {
    "least squares": (L2(), ConjugateGradient()),
    "IRLS": (L1(), IRLS(tolerance=1e-3)),
    "fixed step 1": (L1(), SignGradient(1.0, ITERATIONS)),
    "fixed step 0.5": (L1(), SignGradient(0.5, ITERATIONS)),
    "variable step 1, printed rule": (
        L1(),
        VariableStepSignGradient(1.0, ITERATIONS, rule="printed"),
    ),
    "variable step 1": (L1(), VariableStepSignGradient(1.0, ITERATIONS)),
}
figure, (logs, (residuals, convergence, gather)) = panels(2, 3, 4)
print(f"{'':<46}{'objective':>11}{'error':>11}{'CPU s':>11}")
robust = Inversion(operator, Misfit(L1(), weight), IRLS(), prior).problem(data)
for name, (measure, optimizer) in cases.items():
    began = time.process_time()
    result = Inversion(operator, Misfit(measure, weight), optimizer, prior).run(data)
    seconds, errors = time.process_time() - began, relative_errors(result.model, truth, start)
    row(
        name,
        [robust.value(result.model[None])[0], np.mean([errors[key] for key in ELASTIC]), seconds],
    )
    if name in ("least squares", "IRLS", "variable step 1"):
        residuals.plot((result.predicted - clean)[30], lw=0.8, label=name)
        for panel, values in zip(logs, np.exp(result.model), strict=True):
            panel.plot(values, lw=0.8)
    if isinstance(measure, L1):
        convergence.loglog(1 + np.arange(len(result.history)), result.history, label=name)
for panel, name, values in zip(logs, ELASTIC, np.exp(truth), strict=True):
    panel.plot(values, "k", lw=0.8)
    panel.set(title=name, xlabel="Sample")
gather.imshow(data.T, aspect="auto", cmap="RdBu_r", vmin=-3 * clean.std(), vmax=3 * clean.std())
for panel, title in (
    (residuals, "Predicted less noise-free data"),
    (convergence, "Objective by iteration"),
):
    panel.set_title(title)
    panel.legend(fontsize=7)
save(figure, "liu")
