"""Wang et al. (2019), Tables 1 to 4: L1 against L1-2, both run to convergence."""

import numpy as np
from common import correlation, panels, row, save, size

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, L1Minus2, Misfit, Penalty
from invframe.operators import AVO, Convolution, Derivative, ElasticImpedance
from invframe.optimizers import DCAADMM, SparseBayesian
from invframe.postprocessors import GLI, ElasticParameters, FXFilter
from invframe.synthetic import gaussian_noise, make_earth, spike_series

INTERVAL, MEASURES = 0.001, {"L1": L1(), "L1-2": L1Minus2()}


def deconvolution(convolution, measure, weight, steps=()):
    optimizer = DCAADMM(inner_iterations=size(10_000, 100))
    return Inversion(
        convolution, Misfit(L2()) + weight * Penalty(measure), optimizer, postprocessors=steps
    )


def spikes():
    wavelet = Wavelet.ricker(50, INTERVAL)
    truth = np.array([spike_series(seed=seed) for seed in range(size(30, 2))])
    convolution, joint = Convolution(wavelet, 200), Convolution(wavelet, 200, angles=3)
    clean = convolution.apply(truth)
    noisy = np.array(
        [gather + gaussian_noise(gather, 6, seed) for seed, gather in enumerate(clean)]
    )
    figure, axes = panels(2, 3)
    for line, table, data, weight in zip(
        axes, ("Table 1, no noise", "Table 2, S/N 6"), (clean, noisy), (5e-4, 0.03), strict=True
    ):
        print(f"{table}: correlation at 0, 15 and 30 degrees")
        models = {
            name: deconvolution(convolution, m, weight).run(data).model
            for name, m in MEASURES.items()
        }
        models["shared spikes"] = Inversion(joint, Misfit(L2()), SparseBayesian()).run(data).model
        for panel, (name, model) in zip(line, models.items(), strict=True):
            row(name, correlation(model, truth).mean(axis=0))
            panel.plot(truth[0, 0], "k", model[0, 0], "r", lw=0.8)
            panel.set(title=f"{name} ({table})", xlabel="Time (ms)")
    save(figure, "wang_spikes")


def three_steps(earth, angles, frequency, signal_to_noise, measure, weight, fx):
    truth, background = earth.model[0], earth.background()[0]
    samples, ratio = truth.shape[-1], np.exp((truth[:, 1] - truth[:, 0]).mean())
    convolution = Convolution(Wavelet.ricker(frequency, INTERVAL), samples, delay=0.5)
    data = convolution.apply(AVO(angles, samples, ratio).apply(Derivative(samples).apply(truth)))
    if signal_to_noise:
        data += gaussian_noise(data, signal_to_noise)
    impedance, covariance = (
        ElasticImpedance(angles, samples, ratio),
        np.cov((truth - background)[0]),
    )
    steps = [
        *[FXFilter(10, 40, axes=1)] * fx,
        GLI(impedance.apply(background), INTERVAL),
        ElasticParameters(
            impedance, background, covariance, 0.05 / signal_to_noise if signal_to_noise else 0.002
        ),
    ]
    result = deconvolution(convolution, measure, weight, steps).run(data)
    return np.exp(result.model), np.exp(truth)


def properties():
    print("Table 3: correlation of Vp, Vs and density, from 0 to 45 degrees")
    well = make_earth((1, 1), 300, INTERVAL, blocky=True)
    for name, noise, weight in (("no noise", None, 5e-4), ("S/N 2", 2, 0.05)):
        model, truth = three_steps(well, np.arange(0, 46, 5), 50, noise, L1Minus2(), weight, False)
        row(name, correlation(model, truth)[0])
    print("Table 4: mean square error of Vp, Vs and density, on a faulted section at S/N 6")
    section, (figure, axes) = (
        make_earth((1, size(120, 12)), 300, INTERVAL, blocky=True),
        panels(1, 5),
    )
    cases = [(name, fx) for name in MEASURES for fx in (False, True)]
    for panel, (name, fx) in zip(axes[0, 1:], cases, strict=True):
        model, truth = three_steps(section, [0, 15, 30], 40, 6, MEASURES[name], 0.02, fx)
        row(title := name + " with f-x" * fx, ((model - truth) ** 2).mean(axis=(0, 2)), 0)
        for where, values, text in ((panel, model, title), (axes[0, 0], truth, "True Vp")):
            where.imshow(
                values[:, 0].T, aspect="auto", vmin=truth[:, 0].min(), vmax=truth[:, 0].max()
            )
            where.set(title=text, xlabel="Trace")
    save(figure, "wang_section")


spikes()
properties()
