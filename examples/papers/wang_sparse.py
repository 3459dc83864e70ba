r"""
Sparse reflectivity by L1-2
===========================

Wang et al. (2019) deconvolve each angle's trace :math:`d` for a sparse reflectivity :math:`x`:

.. math:: \tfrac12 \|w * x - d\|_2^2 + \lambda\,(\|x\|_1 - \alpha \|x\|_2)

With :math:`\alpha = 0` this is the Lasso. They find :math:`\alpha = 1` far better, and go on from
the reflectivity to Vp, Vs and density. This script repeats their four tables, with both penalties
run to convergence.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import zscore

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, L1Minus2, Misfit, Penalty
from invframe.operators import AVO, Convolution, Derivative, ElasticImpedance
from invframe.optimizers import DCAADMM, SparseBayesian
from invframe.postprocessors import GLI, ElasticParameters, FXFilter
from invframe.synthetic import gaussian_noise, make_earth, spike_series

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
INTERVAL = 0.001
MEASURES = {"L1": L1(), "L1-2": L1Minus2()}
OPTIMIZER = DCAADMM(inner_iterations=100 if SMALL else 10_000)


def print_row(name, values, digits=3):
    print(f"{name:<20}" + "".join(f"{value:10.{digits}f}" for value in values))


def correlation(first, second):
    """Along the last axis."""
    return np.mean(zscore(first, axis=-1) * zscore(second, axis=-1), axis=-1)


# %%
# Tables 1 and 2: spikes
# ----------------------
# Each of 30 series has 14 spikes, at three angles. ``SparseBayesian`` is not in the paper. It lets
# the angles share the places of their spikes.

wavelet = Wavelet.ricker(50, INTERVAL)
spikes = np.array([spike_series(seed=seed) for seed in range(2 if SMALL else 30)])
each_trace = Convolution(wavelet, 200)
whole_gather = Convolution(wavelet, 200, angles=3)
clean = each_trace.apply(spikes)
noise = np.array([gaussian_noise(gather, 6, seed) for seed, gather in enumerate(clean)])
tables = {"no noise": (clean, 5e-4), "S/N 6": (clean + noise, 0.03)}

figure, panels = plt.subplots(2, 3, figsize=(11, 5), sharex=True, sharey=True, layout="constrained")
for line, (title, (data, weight)) in zip(panels, tables.items(), strict=True):
    inversions = {}
    for name, measure in MEASURES.items():
        objective = Misfit(L2()) + weight * Penalty(measure)
        inversions[name] = Inversion(each_trace, objective, OPTIMIZER)
    inversions["Shared spikes"] = Inversion(whole_gather, Misfit(L2()), SparseBayesian())

    print(f"Correlation at 0, 15 and 30 degrees, {title}")
    for panel, (name, inversion) in zip(line, inversions.items(), strict=True):
        found = inversion.run(data).model
        print_row(name, correlation(found, spikes).mean(axis=0))
        panel.plot(spikes[0, 0], "k", lw=0.8, label="True")
        panel.plot(found[0, 0], "r", lw=0.8, label="Found")
        panel.set_title(f"{name}, {title}")
figure.supxlabel("Time (ms)", fontsize=10)
panels[0, 0].legend(fontsize=8)

# %%
# From reflectivity to rock
# -------------------------
# The later steps are post-processors. An f-x filter may clean the reflectivity along the line.
# ``GLI`` turns it into elastic impedance, and ``ElasticParameters`` turns that into the properties.


def three_steps(earth, *, angles, frequency, signal_to_noise, penalty, filters=()):
    """Model the seismic of a line, and return the Vp, Vs and density that it is inverted to."""
    truth = earth.model[0]
    background = earth.background()[0]
    samples = truth.shape[-1]
    vs_vp = np.exp(np.mean(truth[:, 1] - truth[:, 0]))
    convolution = Convolution(Wavelet.ricker(frequency, INTERVAL), samples, delay=0.5)
    contrasts = Derivative(samples).apply(truth)
    data = convolution.apply(AVO(angles, samples, vs_vp).apply(contrasts))
    impedance_error = 0.002
    if signal_to_noise is not None:
        data += gaussian_noise(data, signal_to_noise)
        impedance_error = 0.05 / signal_to_noise

    impedance = ElasticImpedance(angles, samples, vs_vp)
    covariance = np.cov(truth[0] - background[0])  # the first trace serves as the well
    steps = [
        *filters,
        GLI(impedance.apply(background), INTERVAL),
        ElasticParameters(impedance, background, covariance, impedance_error),
    ]
    inversion = Inversion(convolution, Misfit(L2()) + penalty, OPTIMIZER, postprocessors=steps)
    return np.exp(inversion.run(data).model)


# %%
# Table 3: one well
# -----------------

well = make_earth((1, 1), 300, INTERVAL, blocky=True)
print("Correlation of Vp, Vs and density")
for name, signal_to_noise, weight in (("No noise", None, 5e-4), ("S/N 2", 2, 0.05)):
    found = three_steps(
        well,
        angles=np.arange(0, 46, 5),
        frequency=50,
        signal_to_noise=signal_to_noise,
        penalty=weight * Penalty(L1Minus2()),
    )
    print_row(name, correlation(found, np.exp(well.model[0]))[0])

# %%
# Table 4: a faulted section
# --------------------------
# The f-x filter helps, as the paper finds. L1-2 gains little on L1.

section = make_earth((1, 12 if SMALL else 120), 300, INTERVAL, blocky=True)
true_rock = np.exp(section.model[0])
shown = {"True": true_rock}
print("Mean square error of Vp, Vs and density")
for name, measure in MEASURES.items():
    for title, filters in ((name, []), (f"{name} with f-x", [FXFilter(10, 40, axes=1)])):
        shown[title] = three_steps(
            section,
            angles=[0, 15, 30],
            frequency=40,
            signal_to_noise=6,
            penalty=0.02 * Penalty(measure),
            filters=filters,
        )
        print_row(title, np.mean((shown[title] - true_rock) ** 2, axis=(0, 2)), digits=0)

figure, panels = plt.subplots(1, 5, figsize=(13, 3.5), sharey=True, layout="constrained")
true_vp = true_rock[:, 0]
for panel, (title, rock) in zip(panels, shown.items(), strict=True):
    image = panel.imshow(rock[:, 0].T, aspect="auto", vmin=true_vp.min(), vmax=true_vp.max())
    panel.set(title=title, xlabel="Trace")
panels[0].set_ylabel("Time (ms)")
figure.colorbar(image, label="Vp (m/s)")
plt.show()
